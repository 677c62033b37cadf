#include "plan/source_reader.h"

#include <algorithm>

#include "input/cells/errors.h"
#include "input/cells/text.h"

namespace ibeet::plan {

input::ReadOptions read_options(const FileSettings& settings) {
  using input::DateOrder;
  using input::DecimalMark;
  using input::SpareCell;
  using input::Totals;
  const auto text = [&](const char* name) { return settings.contains(name) ? settings.at(name).at(0) : ""; };
  const auto choice = [&]<class Value>(const char* name, const std::map<std::string, Value>& values) {
    return settings.contains(name) ? values.at(text(name)) : Value::unknown;
  };
  const auto number = [&](const char* name) {
    return settings.contains(name) ? std::optional(std::stoi(text(name))) : std::nullopt;
  };
  input::ReadOptions options;
  options.encoding = text("encoding");
  if (settings.contains("delimiter"))
    options.delimiter = text("delimiter") == "tab" ? '\t' : text("delimiter")[0];
  options.header_line = number("header-line");
  if (settings.contains("columns")) {
    for (const std::string& name : settings.at("columns")) options.header.push_back(input::column_name(name));
  }
  options.rows_to_skip = number("skip-rows").value_or(0);
  options.spare_cell = choice(
      "spare-cell", std::map<std::string, SpareCell>{{"first", SpareCell::first}, {"last", SpareCell::last}});
  options.totals =
      choice("totals", std::map<std::string, Totals>{{"skip", Totals::skip}, {"keep", Totals::keep}});
  options.has_one_header = settings.contains("one-header");
  options.has_quotes = !settings.contains("no-quotes");
  options.trusts_quotes = settings.contains("trust-quotes");
  options.allows_short_rows = settings.contains("short-rows");
  options.allows_absent_paths = settings.contains("allow-absent");
  const std::map<std::string, DecimalMark> marks{{"point", DecimalMark::point},
                                                 {"comma", DecimalMark::comma}};
  const std::map<std::string, DateOrder> orders{
      {"dmy", DateOrder::dmy}, {"mdy", DateOrder::mdy}, {"ymd", DateOrder::ymd}};
  options.conventions = {choice("decimal", marks), choice("date-order", orders), number("first-year"),
                         text("fhir-base")};
  return options;
}

input::RawCell raw_cell(const SourceCell& cell) {
  const std::string_view text = cell.text.value_or("");
  if (text.size() > kMaxValueSize) throw Error(ErrorCode::too_large, "the cell is longer than any value");
  if (!input::is_text(text)) input::refuse("the cell is not UTF-8 text");
  return {input::trim(text), cell.is_number};
}

SourceReader::SourceReader(std::string name, size_t position, input::Reading reading,
                           const FileSettings& settings, const std::vector<std::string>& nulls,
                           bool takes_invalid_as_null)
    : name_(std::move(name)),
      position_(position),
      reading_(reading),
      values_(reading, read_options(settings).conventions),
      takes_invalid_as_null_(takes_invalid_as_null) {
  for (const std::string& null : nulls) {
    nulls_.push_back(input::clean(null));
    if (reading.type == ValueType::number) nulls_.push_back(nulls_.back() + ".0");
  }
}

Cell SourceReader::read(std::span<const SourceCell> row) try {
  const input::RawCell cell = raw_cell(row[position_]);
  if (cell.text.empty() || (!nulls_.empty() && std::ranges::count(nulls_, input::clean(cell.text)) != 0))
    return std::nullopt;
  return input::read_cell(values_, reading_, cell, number_);
} catch (const Error& error) {
  if (takes_invalid_as_null_ && error.code() == ErrorCode::malformed) return std::nullopt;
  throw Error(error.code(), "column \"" + name_ + "\": " + error.what());
}

}  // namespace ibeet::plan
