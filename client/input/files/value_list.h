// A file with one value on each line.
#pragma once

#include <functional>
#include <string>

#include "input/files/source.h"

namespace ibeet::input {

struct ValueListOptions {
  std::string encoding;
  size_t longest_line;
  const char* remedy_for_cells;
};

// Spells each value as TableReader spells a cell, and skips blank lines. Quotes around a whole line are
// dropped. One that holds a delimiter needs them, so that a table's rows are never taken for values.
void read_value_list(Source source, const ValueListOptions& options,
                     const std::function<void(std::string_view value, size_t line)>& visit);

}  // namespace ibeet::input
