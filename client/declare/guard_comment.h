// To tell a list that grew from one that changed, applying needs a digest of each value. They may be many,
// and nobody else needs them, so they are kept in the comment on the guard, a line for each column.
#pragma once

#include "declare/agreement.h"

namespace ibeet::declare {

struct GuardState {
  std::string name;
  bool is_enabled = true;  // on every partition
  // By the column's place in the declaration, as ColumnDigests::of_items gives them. A dump may have lost
  // them.
  std::vector<std::string> items;
};

GuardState read_guard(const client::Database& database, const plan::Table& table);
void store_items(const client::Database& database, const plan::Table& table,
                 const std::vector<std::string>& items);

// Whether each of the old items is among the new.
bool has_all_items(std::string_view items, std::string_view old_items);

}  // namespace ibeet::declare
