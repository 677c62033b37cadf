// The identities in a file, each once and in order, spelled as TableReader spells a cell.
#pragma once

#include "input/files/table.h"

namespace ibeet::input {

struct Identities {
  std::vector<std::string> in_order;
  std::vector<std::string> warnings;
};

// One a line, as in value_list.h.
Identities read_identity_list(Source source, const std::string& encoding);

// `type` is as for owner_reading. If that only assumes references, the whole ones follow the ids, since a
// table may have been loaded with either.
Identities read_identity_column(std::unique_ptr<Lines> lines, const std::string& column,
                                std::optional<Reading> type, const ReadOptions& options);

}  // namespace ibeet::input
