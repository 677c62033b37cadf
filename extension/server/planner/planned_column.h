#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

struct PlannedColumn {
  Oid table;
  AttrNumber number;
};

// Empty unless the first argument of a call is as plain as a table's column.
std::optional<PlannedColumn> first_argument_as_column(const PlannerInfo* query, const Node* function_call);

}  // namespace ibeet::pg
