#pragma once

#include "input/files/rows.h"

namespace ibeet::input {

// Reads as far as the header.
std::unique_ptr<Rows> csv_rows(Lines& lines, const std::vector<Column>& columns, const ReadOptions& options);

}  // namespace ibeet::input
