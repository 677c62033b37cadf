// From the values that a row's sources hold to those that its table stores. Every writer goes through here.
#pragma once

#include "ibeet/plan/row_encryptor.h"
#include "input/cells/value.h"

namespace ibeet::plan {

// How the cells of the column's source are read.
input::Reading reading_of(const Table& table, const Column& column);

// Of a row whose period's column holds this.
Period period_of(const Cell& date);

// Throws unless the keys that are there suit the table.
void check_keys(const Table& table, const TagKey* tag_key, const TagKey* shift_key);

class Deriver {
 public:
  // The table must outlive it. One that shifts needs the key.
  Deriver(const Table& table, std::optional<TagKey> shift_key);

  // Takes a canonical value for each column but the match keys. Its results last until the next call.
  void derive_row(std::string_view owner, std::span<Cell> row);
  // None shows a cell.
  std::vector<std::string> warnings() const;

 private:
  Cell derive_cell(size_t index, std::string_view owner, std::string_view value);

  const Table* table_;
  std::optional<TagKey> shift_key_;
  std::string shifted_owner_;  // the last
  int weeks_ = 0;              // hers
  std::vector<std::string> results_;
  std::vector<size_t> lone_years_;
};

}  // namespace ibeet::plan
