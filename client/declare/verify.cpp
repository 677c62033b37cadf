#include "declare/verify.h"

#include "declare/agreement.h"
#include "ibeet/client/types.h"

namespace ibeet::declare {

void require_declarations(const client::Database& database) {
  if (!database.has_limited_consent()) throw Error(ErrorCode::unsupported, kNeedsUpdate);
}

void verify(const client::Database& database, const plan::Table& table, const Keys& keys) {
  require_declarations(database);
  const std::string name = table.sql_name();
  if (client::execute(database.transaction(), "SELECT pg_catalog.to_regclass($1)", name)[0][0].is_null())
    refuse_undeclared(table, false);
  const std::optional<Declaration> declared = client::declaration_of(database, name);
  if (!declared) refuse_undeclared(table, true);
  require_agreement(table, *declared, keys);
}

}  // namespace ibeet::declare
