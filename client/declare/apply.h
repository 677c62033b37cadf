#pragma once

#include "declare/verify.h"

namespace ibeet::declare {

// Creates or extends the table and declares it, in your transaction, which must be READ COMMITTED. Returns a
// line for each change. After a Disagreement, roll back. It needs `params`, and the shift key when the table
// first shifts.
std::vector<std::string> apply(const client::Database& database, const plan::Table& table, const Keys& keys);

}  // namespace ibeet::declare
