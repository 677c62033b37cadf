#include "plan/source_reader.h"

#include <algorithm>

#include "input/cells/errors.h"
#include "input/cells/text.h"

namespace ibeet::plan {
namespace {

input::Conventions conventions_of(const FileSettings& settings) {
  using input::DateOrder;
  using input::DecimalMark;
  const auto setting = [&settings](const char* name) {
    return settings.contains(name) ? settings.at(name).at(0) : std::string();
  };
  const std::map<std::string, DecimalMark> marks{
      {"", DecimalMark::unknown}, {"point", DecimalMark::point}, {"comma", DecimalMark::comma}};
  const std::map<std::string, DateOrder> orders{
      {"", DateOrder::unknown}, {"dmy", DateOrder::dmy}, {"mdy", DateOrder::mdy}, {"ymd", DateOrder::ymd}};
  const std::string year = setting("first-year");
  return {marks.at(setting("decimal")), orders.at(setting("date-order")),
          year.empty() ? std::nullopt : std::optional(std::stoi(year)), setting("fhir-base")};
}

}  // namespace

SourceReader::SourceReader(std::string name, size_t position, input::Reading reading,
                           const FileSettings& settings, const std::vector<std::string>& nulls,
                           bool takes_invalid_as_null)
    : name_(std::move(name)),
      position_(position),
      values_(reading, conventions_of(settings)),
      takes_invalid_as_null_(takes_invalid_as_null) {
  for (const std::string& null : nulls) {
    nulls_.push_back(input::clean(null));
    if (reading.type == ValueType::number) nulls_.push_back(nulls_.back() + ".0");
  }
}

Cell SourceReader::read(std::span<const Cell> row) try {
  const std::string_view cell = row[position_].value_or("");
  if (cell.size() > kMaxValueSize) throw Error(ErrorCode::too_large, "the cell is longer than any value");
  if (!input::is_text(cell)) input::refuse("the cell is not UTF-8 text");
  const std::string_view text = input::trim(cell);
  if (text.empty() || (!nulls_.empty() && std::ranges::count(nulls_, input::clean(text)) != 0))
    return std::nullopt;
  return values_.read(text);
} catch (const Error& error) {
  if (takes_invalid_as_null_ && error.code() == ErrorCode::malformed) return std::nullopt;
  throw Error(error.code(), "column \"" + name_ + "\": " + error.what());
}

}  // namespace ibeet::plan
