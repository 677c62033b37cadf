#include "locks.h"

#include "ibeet/client/types.h"

namespace ibeet::client {
namespace {

// `name` is SQL text.
std::string turn_at(const std::string& name) {
  return "SELECT pg_catalog.pg_advisory_xact_lock(pg_catalog.hashtextextended(" + name + ", 0))";
}

}  // namespace

bool tentatively(const Database& database, const std::function<bool()>& work) {
  database.transaction().exec("SAVEPOINT ibeet_tentative");
  bool stands = false;
  try {
    stands = work();
  } catch (const pqxx::insufficient_privilege&) {
    stands = false;
  }
  database.transaction().exec(std::string(stands ? "" : "ROLLBACK TO ibeet_tentative; ") +
                              "RELEASE ibeet_tentative");
  return stands;
}

bool exists_or_reserve(const Database& database, const TableName& table) {
  const auto exists = [&] {
    return !execute(database.transaction(), "SELECT pg_catalog.to_regclass($1)", database.quoted(table))[0][0]
                .is_null();
  };
  // The turn comes first, since the server would remember that it had found no such table.
  const bool is_reserved = tentatively(database, [&] {
    execute(database.transaction(),
            turn_at("pg_catalog.format('ibeet creates %s.%s', CASE WHEN $1::pg_catalog.text OPERATOR("
                    "pg_catalog.=) '' THEN pg_catalog.current_schema() ELSE $1 END, $2::pg_catalog.name)"),
            table.schema, table.name);
    return !exists();
  });
  return !is_reserved && exists();
}

void take_turn_for_capsules(const Database& database) {
  if (!database.needs_update()) return;
  tentatively(database, [&] {
    database.transaction().exec(turn_at("'ibeet stores capsules'"));
    return true;
  });
}

}  // namespace ibeet::client
