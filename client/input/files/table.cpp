#include "input/files/table.h"

#include <algorithm>

#include "input/cells/text.h"
#include "input/files/csv_rows.h"
#include "input/files/errors.h"
#include "input/files/header.h"
#include "input/files/json_rows.h"

namespace ibeet::input {
namespace {

bool is_json(Lines& lines, const ReadOptions& options) {
  const bool is_said_to_be_csv = options.delimiter || options.header_line || !options.header.empty();
  return !is_said_to_be_csv && starts_as_json(lines.peek_start(kLookAhead));
}

bool is_null(std::string_view text, const std::vector<std::string>& nulls) {
  if (text.empty()) return true;
  if (nulls.empty()) return false;
  std::string scratch;
  return std::ranges::count(nulls, clean(text, scratch)) != 0;
}

std::string_view what_it_reads(const Reading& reading) {
  if (reading.is_owner) return "owner";
  if (reading.is_reference) return "reference";
  return value_type_name(reading.time == Reading::Time::partial ? ValueType::date : reading.type);
}

}  // namespace

bool has_column(Lines& lines, const std::string& name, const ReadOptions& options) {
  if (!options.header.empty()) return std::ranges::count(options.header, name) != 0;
  if (is_json(lines, options)) return false;
  const std::string_view start = lines.peek(kLookAhead);
  try {
    find_header(start, {name}, options);
    return true;
  } catch (const Error&) {
    return false;
  }
}

std::string_view read_cell(ValueReader& values, const Reading& reading, RawCell cell, std::string& scratch) {
  if (cell.is_json_number && reading.type == ValueType::number) {
    scratch = canonical_number(cell.text);
    if (!reading.is_owner) return scratch;
    check_owner(cell.text);
    cell.text = scratch;
  }
  return values.read(cell.text);
}

TableReader::TableReader(Source source, const std::vector<Column>& columns, const ReadOptions& options)
    : TableReader(std::make_unique<Lines>(std::move(source), options.encoding), columns, options) {}

TableReader::TableReader(std::unique_ptr<Lines> lines, const std::vector<Column>& columns,
                         const ReadOptions& options)
    : lines_(std::move(lines)),
      rows_(is_json(*lines_, options) ? json_rows(*lines_, columns, options)
                                      : csv_rows(*lines_, columns, options)) {
  prepare(columns, options);
}

TableReader::TableReader(std::unique_ptr<Rows> rows, const std::vector<Column>& columns,
                         const ReadOptions& options)
    : rows_(std::move(rows)) {
  prepare(columns, options);
}

void TableReader::prepare(const std::vector<Column>& columns, const ReadOptions& options) {
  cells_.resize(columns.size());
  for (Column column : columns) {
    // 99 is also 99.0, as a data frame writes it.
    for (size_t i = column.reading.type == ValueType::number ? column.nulls.size() : 0; i-- > 0;)
      column.nulls.push_back(column.nulls[i] + ".0");
    column.nulls.insert(column.nulls.end(), options.nulls.begin(), options.nulls.end());
    for (std::string& null : column.nulls) null = clean(null);
    fields_.push_back({column, ValueReader(column.reading, options.conventions)});
  }
  if (std::ranges::none_of(fields_, [](const Field& field) { return field.values.learns(); })) return;
  // So that 25/12/2020 further down settles 03/04/2020 in the first row.
  rows_->preview([this](std::span<const RawCell> cells) {
    for (size_t i = 0; i < cells.size(); ++i) {
      if (!cells[i].is_json_number && !is_null(cells[i].text, fields_[i].column.nulls))
        fields_[i].values.preview(cells[i].text);
    }
  });
}

bool TableReader::next() {
  const std::span<const RawCell> cells = rows_->next();
  for (size_t i = 0; i < cells.size(); ++i) {
    Field& field = fields_[i];
    const Cell& cell = cells_[i] = read(field, cells[i]);
    if (!cell || !field.column.reading.is_owner) continue;
    owners_.add(*cell, line());
    field.has_assumed_references |= field.column.reading.is_assumed && field.column.reading.is_reference &&
                                    is_patient_reference(cells[i].text);
  }
  return !cells.empty();
}

Cell TableReader::read(Field& field, RawCell cell) const try {
  if (is_null(cell.text, field.column.nulls)) return std::nullopt;
  return read_cell(field.values, field.column.reading, cell, field.number);
} catch (const Error& error) {
  const bool is_invalid = error.code() == ErrorCode::malformed;
  if (is_invalid && field.column.takes_invalid_as_null) {
    ++field.invalid_cells;
    return std::nullopt;
  }
  const std::string doubt = rows_->doubt();
  const std::string remedy =
      !doubt.empty() ? "; " + doubt
      : is_invalid ? "; correct it, name it with --null if it stands for no value, or give --invalid-as-null"
                   : "";
  refuse(line(), "column \"" + field.column.name + "\": " + error.what() + remedy, error.code());
}

std::vector<std::string> TableReader::warnings() const {
  std::vector<std::string> all = rows_->warnings();
  for (std::string& warning : owner_warnings()) all.push_back(std::move(warning));
  for (const Field& field : fields_) {
    if (field.has_assumed_references) {
      all.push_back("column \"" + field.column.name +
                    "\": each owner is the patient's id, without the rest of the reference; say so with "
                    ":reference, or keep references whole with :text");
    }
    if (field.invalid_cells == 0) continue;
    const std::string warning = "column \"" + field.column.name + "\": read " +
                                count_of(field.invalid_cells, "cell") + " with no valid " +
                                std::string(what_it_reads(field.column.reading)) + " as NULL";
    if (std::ranges::count(all, warning) == 0) all.push_back(warning);
  }
  return all;
}

}  // namespace ibeet::input
