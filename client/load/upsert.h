// Replaces the rows that have the same primary key. A file's rows wait in a temporary table, and then move in
// one turn, so two upserts never hold some of each other's rows.
#pragma once

#include "load/target.h"

namespace ibeet::load {

class Upsert {
 public:
  // Has the plan's columns, and then this one for each row's line. No loaded column has a capital letter.
  static client::TableName staging_table() { return {"pg_temp", "ibeet_upsert"}; }
  static constexpr const char* kLineColumn = "Line";

  // Refuses a table whose rows the plan could not find, or could not replace whole. The target must outlive
  // it.
  Upsert(const Target& target, const Plan& plan);

  // Moves that many rows, and returns how many replaced one.
  size_t merge(size_t rows) const;

 private:
  void check_file_keys() const;
  size_t count_replaced() const;

  const client::Database& database_;
  std::string table_;
  std::string staging_;
  // These are quoted, as are those above.
  std::vector<std::string> columns_;
  std::vector<std::string> key_;
  std::string owner_;  // empty if a plan gives all rows one identity
};

}  // namespace ibeet::load
