#pragma once

#include "server/declarations/row_judge.h"

namespace ibeet::pg {

// By the column's name.
using FaultCounts = std::map<std::pair<std::string, Fault>, int64>;

// Reads every row of a table and of its partitions or children, whatever the privileges and policies say.
FaultCounts stored_faults(Oid table, const DeclarationText& text, Snapshot snapshot);

bool owns_table(Oid table);

}  // namespace ibeet::pg
