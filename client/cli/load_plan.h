// Which of a file's columns `load` sends, and how. No other column leaves this machine.
#pragma once

#include "command.h"
#include "csv/value.h"

namespace ibeet::cli {

struct LoadColumn {
  std::string name;
  std::optional<csv::ValueType> type;  // text, unless the flag or the table's column says otherwise
  bool is_encrypted = false;
  std::string scope = {};
};

struct LoadPlan {
  std::vector<LoadColumn> columns;
  std::optional<size_t> identity_column;
  std::string identity;  // of every row, if there is no such column
  // Of a new table. With `numbers_rows`, it is one more column, which the server fills.
  std::vector<std::string> primary_key;
  bool numbers_rows = false;
  size_t pad_to = 0;
  bool encrypts_twice = false;
};

// Throws UsageError.
LoadPlan plan_load(const Arguments& arguments);

}  // namespace ibeet::cli
