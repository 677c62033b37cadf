// Reads chosen columns of a CSV or NDJSON file as people save it, in bounded memory. docs/loading.md has the
// rules.
#pragma once

#include "input/cells/owner.h"
#include "input/files/rows.h"

namespace ibeet::input {

// Empty for NULL.
using Cell = std::optional<std::string_view>;

// Whether a CSV file's header has a column of this name. It consumes nothing.
bool has_column(Lines& lines, const std::string& name, const ReadOptions& options);

// A number that came as a number follows no convention. The result lasts as long as the cell and `scratch`,
// and until the next call of `values`.
std::string_view read_cell(ValueReader& values, const Reading& reading, RawCell cell, std::string& scratch);

class TableReader {
 public:
  // These read as far as the header. Errors, here and in `next`, are those of errors.h.
  TableReader(Source source, const std::vector<Column>& columns, const ReadOptions& options);
  TableReader(std::unique_ptr<Lines> lines, const std::vector<Column>& columns, const ReadOptions& options);
  // For rows that come from no file.
  TableReader(std::unique_ptr<Rows> rows, const std::vector<Column>& columns, const ReadOptions& options);

  // Moves to the next row; false at the end.
  bool next();
  // One for each column asked for, in that order. They last until `next`.
  std::span<const Cell> cells() const { return cells_; }
  size_t line() const { return rows_->line(); }

  // Where a column that was asked for stands in the file.
  size_t position(size_t column) const { return rows_->position(column); }
  // Whether a column of timestamps has time zones. If its first rows do not show that, it must not.
  bool has_zones(size_t column) { return fields_[column].values.has_zones(); }

  // What was skipped or read as NULL so far. None shows a cell.
  std::vector<std::string> warnings() const;
  // Those of them that doubt how owners are spelled.
  std::vector<std::string> owner_warnings() const { return owners_.warnings(); }

 private:
  struct Field {
    Column column;
    ValueReader values;
    size_t invalid_cells = 0;
    bool has_assumed_references = false;
    std::string number = {};
  };

  void prepare(const std::vector<Column>& columns, const ReadOptions& options);
  Cell read(Field& field, RawCell cell) const;

  std::unique_ptr<Lines> lines_;
  std::unique_ptr<Rows> rows_;
  std::vector<Field> fields_;
  std::vector<Cell> cells_;
  OwnerSpellings owners_;
};

}  // namespace ibeet::input
