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
};

// From --encrypt, --keep, --identity, --identity-column and --scope-by-column. Throws UsageError.
LoadPlan plan_load(const Arguments& arguments);

}  // namespace ibeet::cli
