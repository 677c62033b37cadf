// Consents and shifts reach across tables, so a new declaration must agree with the others of its authority.
#pragma once

#include "declare/agreement.h"

namespace ibeet::declare {

// By their tables' names in SQL.
using Neighbours = std::map<std::string, Declaration>;

// Those that the role may read. It keeps no lock.
Neighbours read_neighbours(const client::Database& database);

// Consents outlive a column. So its table's fields keep its scopes, with what it meant.
void remember_dropped(Fields& table, const Fields& column, size_t place);

// A table that has given the column's scope to other meanings only, or else nothing.
std::string rival_for_scope(const Neighbours& neighbours, const plan::Column& column, const Keys& keys);

void require_one_shift_key(const Neighbours& neighbours, const plan::Table& table, const Fields& declared);

}  // namespace ibeet::declare
