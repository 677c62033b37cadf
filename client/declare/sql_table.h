// A plan's table as SQL sees it.
#pragma once

#include "declare/agreement.h"

namespace ibeet::declare {

using Changes = std::vector<std::string>;

// With its columns and its primary key.
void create_table(const client::Database& database, const plan::Table& table, Changes& changes);
// Adds those that it lacks, and refuses any that are of another kind.
void complete_table(const client::Database& database, const plan::Table& table, Changes& changes);
void add_indexes(const client::Database& database, const plan::Table& table, Changes& changes);

void drop_column(const client::Database& database, const plan::Table& table, const std::string& name,
                 Changes& changes);
// The columns of ciphertexts that the plan leaves out.
Texts unplanned_columns(const client::Database& database, const plan::Table& table);

// These two shut writers out, so that the answer stays true.
bool has_rows(const client::Database& database, const plan::Table& table);
bool has_values(const client::Database& database, const plan::Table& table, const plan::Column& column);
// The "tag_keys", "types" and "scopes" that an encrypted column's values have.
Fields survey(const client::Database& database, const plan::Table& table, const plan::Column& column);

}  // namespace ibeet::declare
