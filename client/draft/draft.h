// Proposes a plan from sample files. It holds their columns' names and types, and nothing else of them.
#pragma once

#include <map>

#include "draft/sources.h"
#include "draft/type_guess.h"

namespace ibeet::draft {

struct Column {
  std::string name;
  std::string from;
  Guess guess = {};
  bool has_few_values = false;
};

struct Table {
  std::string name;
  std::vector<Column> columns;  // the owner is the first
  bool has_unowned_rows = false;
  std::vector<std::string> nulls = {};
  std::map<std::string, std::string> file = {};  // each setting's value, in TOML
  std::vector<std::string> warnings = {};
};

// Reads all of the file. Errors are those of input/files/errors.h.
Table survey(const Sample& sample);

// The key files' names start with `keys`.
std::string plan_text(const std::vector<Table>& tables, const std::string& keys);

// For valid UTF-8.
std::string toml_string(std::string_view text);

template <class Strings>
std::string toml_list(const Strings& strings) {
  std::string list;
  for (const std::string& each : strings) list += (list.empty() ? "" : ", ") + toml_string(each);
  return '[' + list + ']';
}

}  // namespace ibeet::draft
