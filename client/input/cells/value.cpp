#include "input/cells/value.h"

#include <algorithm>

#include "input/cells/errors.h"
#include "input/cells/fold.h"
#include "input/cells/owner.h"
#include "input/cells/text.h"

namespace ibeet::input {

namespace {

std::string_view read_boolean(std::string_view text) {
  const auto is_one_of = [text](std::initializer_list<std::string_view> words) {
    return std::ranges::any_of(words,
                               [text](std::string_view word) { return equals_in_any_case(text, word); });
  };
  if (is_one_of({"true", "t", "yes", "y", "on", "1", "1.0", "checked"})) return "true";
  if (is_one_of({"false", "f", "no", "n", "off", "0", "0.0", "unchecked"})) return "false";
  refuse_value("neither true nor false");
}

}  // namespace

std::optional<Reading> reading_named(std::string_view name) {
  if (name == "day") return Reading(ValueType::date, Reading::Time::dropped);
  if (is_same_name(name, "partial-date")) return Reading(ValueType::text, Reading::Time::partial);
  if (name == "reference") {
    Reading reference;
    reference.is_reference = true;
    return reference;
  }
  for (const ValueType type : {ValueType::text, ValueType::number, ValueType::date, ValueType::timestamp,
                               ValueType::boolean, ValueType::name}) {
    if (name == value_type_name(type)) return type;
  }
  return std::nullopt;
}

std::string remark_on_type(std::string_view column) {
  const size_t colon = column.find_last_of(":]");
  if (colon == std::string_view::npos || column[colon] != ':') return {};
  const std::string type(trim(column.substr(colon + 1)));
  if (reading_named(type)) return "; no type can be given here";
  return "; the type \"" + type + "\" is unknown, and the types are " + kReadingNames;
}

Reading owner_reading(std::string_view column, std::optional<Reading> given) {
  Reading reading = given.value_or(Reading());
  if (reading.time != Reading::Time::exact ||
      (reading.type != ValueType::text && reading.type != ValueType::number))
    refuse("an owner's type is text, number or reference");
  if (!given) reading.is_reference = reading.is_assumed = column.ends_with(".reference");
  reading.is_owner = !given || reading.is_reference || reading.type == ValueType::number;
  return reading;
}

std::string_view ValueReader::read(std::string_view text) {
  if (reading_.is_owner) check_owner(trim(text));
  if (!learns()) return read_words(text);
  const std::string_view value = read_typed(text);
  if (value.empty()) refuse(type() == ValueType::number ? NumberReader::kAmbiguity : DateReader::kAmbiguity);
  // 7.1 and 7.10 may be two members of a family.
  if (reading_.is_owner && !std::ranges::all_of(value, is_digit))
    refuse_value("the owner is no whole number");
  return value;
}

bool ValueReader::learns() const {
  return (type() != ValueType::text && type() != ValueType::name) || reading_.time == Reading::Time::partial;
}

std::string_view ValueReader::read_words(std::string_view text) {
  if (type() == ValueType::name) {
    scratch_ = folded_name(text);
    if (scratch_.empty()) refuse_value("a name with no letter");
    return scratch_;
  }
  text = clean(text, scratch_);
  return reading_.is_reference ? references_.read(text) : text;
}

void ValueReader::preview(std::string_view text) try {
  if (learns()) read_typed(text);
} catch (const Error&) {  // NOLINT(bugprone-empty-catch): `read` reports it in its turn
}

std::string_view ValueReader::read_typed(std::string_view text) {
  text = with_ascii_digits(trim(text), scratch_);
  if (type() == ValueType::number) return numbers_.read(text);
  if (type() == ValueType::boolean) return read_boolean(text);
  if (reading_.time == Reading::Time::dropped) return dates_.read_day(text);
  if (reading_.time == Reading::Time::partial) return dates_.read_partial(text);
  if (reading_.time == Reading::Time::as_written) return dates_.read_with_time(text);
  return type() == ValueType::date ? dates_.read(text) : dates_.read_timestamp(text);
}

std::optional<std::string> try_read(ValueType type, std::string_view text) try {
  const bool needs_digits =
      type == ValueType::number || type == ValueType::date || type == ValueType::timestamp;
  if (needs_digits && std::ranges::none_of(text, is_digit)) return std::nullopt;
  const bool has_comma = text.find(',') != std::string_view::npos;
  return std::string(ValueReader(type, {has_comma ? DecimalMark::unknown : DecimalMark::point}).read(text));
} catch (const Error&) {
  return std::nullopt;
}

}  // namespace ibeet::input
