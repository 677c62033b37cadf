// A list of values with names for them, each spelled as TableReader spells a cell.
#pragma once

#include "input/files/table.h"

namespace ibeet::input {

using CodeVisitor = std::function<void(std::string_view value, std::string_view label)>;

// With no columns: a value on each line, and after a tab any label; further cells are ignored. Else a CSV
// file, with the name of the values' column and perhaps the labels'. A value without a label is its own. A
// value may come twice, and its first label counts.
void read_code_list(Source source, const std::vector<std::string>& columns, const ReadOptions& options,
                    const CodeVisitor& visit);

}  // namespace ibeet::input
