// A declaration is kept in the trigger that enforces it, so it follows its table through dumps, renames and
// partitions. The first argument has the table's fields, and each further one a column's. The WHEN clause
// names those columns in the same order, and PostgreSQL keeps it right when one is renamed.
#pragma once

#include "server/declarations/declaration.h"

extern "C" {
#include <access/relation.h>
#include <commands/trigger.h>
}

namespace ibeet::pg {

// With today's names of the columns.
DeclarationText declaration_in(const Trigger& guard, Oid table);

struct StoredDeclaration {
  DeclarationText text;
  std::string trigger_name;
  bool is_enabled;
};

// Empty if the table has none, or is gone. It locks the table.
std::optional<StoredDeclaration> stored_declaration(Oid table);
// Empty unless the column is encrypted and its guard is enabled.
std::optional<DeclaredColumn> declared_column(Oid table, AttrNumber number);

// Also on the table's partitions. It enables a guard that was disabled.
void store_declaration(Oid table, const DeclarationText& text);

// For a lambda for `call`: with its schema, and quoted.
const char* sql_name_of(Oid table);

}  // namespace ibeet::pg
