#include "input/cells/value.h"

#include <algorithm>

#include "input/cells/errors.h"
#include "input/cells/fold.h"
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
  for (const ValueType type : {ValueType::text, ValueType::number, ValueType::date, ValueType::timestamp,
                               ValueType::boolean, ValueType::name}) {
    if (name == value_type_name(type)) return type;
  }
  return std::nullopt;
}

std::string_view ValueReader::read(std::string_view text) {
  if (type() == ValueType::text) return clean(text, scratch_);
  if (type() == ValueType::name) {
    scratch_ = folded_name(text);
    if (scratch_.empty()) refuse_value("a name with no letter");
    return scratch_;
  }
  const std::string_view value = read_typed(text);
  if (value.empty()) refuse(type() == ValueType::number ? NumberReader::kAmbiguity : DateReader::kAmbiguity);
  return value;
}

void ValueReader::preview(std::string_view text) try {
  if (type() != ValueType::text && type() != ValueType::name) read_typed(text);
} catch (const Error&) {  // NOLINT(bugprone-empty-catch): `read` reports it in its turn
}

std::string_view ValueReader::read_typed(std::string_view text) {
  text = with_ascii_digits(trim(text), scratch_);
  if (type() == ValueType::number) return numbers_.read(text);
  if (type() == ValueType::boolean) return read_boolean(text);
  if (reading_.time == Reading::Time::dropped) return dates_.read_day(text);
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
