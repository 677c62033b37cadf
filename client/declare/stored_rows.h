// What a table's stored rows ask of its declaration.
#pragma once

#include "declare/sql_table.h"

namespace ibeet::declare {

// The planned fields, with what else the column's values need. That is at most what was `declared`, or else
// what earlier releases wrote: no label, no type, or a tag key with no id.
Fields with_past(const client::Database& database, const plan::Table& table, const plan::Column& column,
                 Fields planned, const Fields* declared, Changes& changes);

// Nothing derived a value before there were plans. So this refuses a derived column with values, in a table
// that was loaded without one.
void refuse_underived(const client::Database& database, const plan::Table& table, const Declaration& adopted);

// Adds those of the registered authorities that the rows are under.
void add_stored_authorities(const client::Database& database, const plan::Table& table, Declaration& adopted,
                            Changes& changes);

void require_sound_rows(const client::Database& database, const plan::Table& table,
                        const Declaration& declaration);

}  // namespace ibeet::declare
