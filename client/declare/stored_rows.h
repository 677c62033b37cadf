// What a table's stored rows ask of its declaration.
#pragma once

#include "declare/sql_table.h"

namespace ibeet::declare {

// The planned fields, with what else the column's values need. That is at most what was `declared`, or else
// what earlier releases wrote: no label, no type, or a tag key with no id.
Fields with_past(const client::Database& database, const plan::Table& table, const plan::Column& column,
                 Fields planned, const Fields* declared, Changes& changes);

// Nothing shows whether a column's values were derived before it was declared. So this refuses a derived one
// that has any, unless the user vouches for them.
void admit_derived(const client::Database& database, const plan::Table& table, const plan::Column& column,
                   bool is_vouched_for, Changes& changes);

// For a column that gets its first list. Stored values may be outside it.
void warn_of_unlisted(const client::Database& database, const plan::Table& table, const plan::Column& column,
                      Changes& changes);

// The server cannot compare an encrypted owner with the rows, so they must not get a new one.
void require_checkable_owner(const client::Database& database, const plan::Table& table,
                             const Declaration& declared);

// Adds those of the registered authorities that the rows are under.
void add_stored_authorities(const client::Database& database, const plan::Table& table, Declaration& adopted,
                            Changes& changes);

void require_sound_rows(const client::Database& database, const plan::Table& table,
                        const Declaration& declaration);

}  // namespace ibeet::declare
