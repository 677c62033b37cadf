// The identities in a file, each once and in order, spelled as TableReader spells a cell.
#pragma once

#include "input/files/table.h"

namespace ibeet::input {

// One a line. Quotes around a whole line are dropped; one that holds a delimiter needs them.
std::vector<std::string> read_identity_list(Source source, const std::string& encoding);

std::vector<std::string> read_identity_column(Source source, const std::string& column,
                                              const ReadOptions& options);

}  // namespace ibeet::input
