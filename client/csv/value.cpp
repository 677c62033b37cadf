#include "csv/value.h"

#include <algorithm>

#include "csv/errors.h"
#include "csv/text.h"

namespace ibeet::csv {

std::optional<ValueType> value_type_named(std::string_view name) {
  if (name == "text") return ValueType::text;
  if (name == "number") return ValueType::number;
  if (name == "date") return ValueType::date;
  return std::nullopt;
}

std::string_view ValueReader::read(std::string_view text) {
  if (type_ == ValueType::text) return clean(text, scratch_);
  const std::string_view value = read_typed(text);
  if (value.empty()) refuse(type_ == ValueType::number ? NumberReader::kAmbiguity : DateReader::kAmbiguity);
  return value;
}

void ValueReader::preview(std::string_view text) {
  if (type_ != ValueType::text) read_typed(text);
}

std::string_view ValueReader::read_typed(std::string_view text) {
  if (type_ == ValueType::timestamp) return dates_.read_with_time(trim(text));
  return type_ == ValueType::number ? numbers_.read(trim(text)) : dates_.read(trim(text));
}

std::optional<std::string> try_read(ValueType type, std::string_view text) try {
  if (type != ValueType::text && std::ranges::none_of(text, is_digit)) return std::nullopt;
  const bool has_comma = text.find(',') != std::string_view::npos;
  return std::string(ValueReader(type, {has_comma ? DecimalMark::unknown : DecimalMark::point}).read(text));
} catch (const Error&) {
  return std::nullopt;
}

}  // namespace ibeet::csv
