#pragma once

#include "declare/neighbours.h"

namespace ibeet::declare {

// What is refused unless the user asks for it.
struct Leave {
  Texts dropped_columns;        // declared ones, which the plan leaves out
  bool adopts_derived = false;  // an undeclared table's stored values were derived by this plan
};

// Creates or extends the table and declares it, in your transaction, which must be READ COMMITTED. Returns a
// line for each change. After a Disagreement, roll back. It needs `params`, and the shift key when the table
// first shifts. Read the neighbours before applying any table of the plan.
std::vector<std::string> apply(const client::Database& database, const plan::Table& table, const Keys& keys,
                               const Neighbours& neighbours, const Leave& leave);

}  // namespace ibeet::declare
