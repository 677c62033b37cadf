#include "declare/guard_comment.h"

#include <sstream>

#include "ibeet/client/types.h"

namespace ibeet::declare {
namespace {

constexpr const char* kHeading = "keyed digests of the declared values, for ibeet plan apply\n";

constexpr const char* kGuards = R"(
  SELECT tgname, tgenabled OPERATOR(pg_catalog.=) ANY ('{O, A}'), pg_catalog.obj_description(oid, 'pg_trigger')
  FROM pg_catalog.pg_trigger WHERE tgfoid OPERATOR(pg_catalog.=) $2::pg_catalog.regprocedure::pg_catalog.oid
    AND tgrelid OPERATOR(pg_catalog.=) ANY (SELECT $1::pg_catalog.regclass::pg_catalog.oid
                                            UNION SELECT relid FROM pg_catalog.pg_partition_tree($1))
  ORDER BY tgparentid, tgname)";

}  // namespace

GuardState read_guard(const client::Database& database, const plan::Table& table) {
  const pqxx::result guards = client::execute(database.transaction(), kGuards, table.sql_name(),
                                              database.qualified("ibeet_guard").append("()"));
  GuardState state;
  if (guards.empty()) return state;
  state.name = guards[0][0].c_str();
  for (const auto& guard : guards) state.is_enabled &= guard[1].as<bool>();
  std::istringstream comment(guards[0][2].c_str());
  std::string line;
  std::getline(comment, line);
  while (state.items.size() < plan::kMaxColumns && std::getline(comment, line)) state.items.push_back(line);
  return state;
}

void store_items(const client::Database& database, const plan::Table& table,
                 const std::vector<std::string>& items) {
  std::string comment = kHeading;
  for (const std::string& line : items) comment.append(line) += '\n';
  database.transaction().exec("COMMENT ON TRIGGER " + database.quoted(read_guard(database, table).name) +
                              " ON " + table.sql_name() + " IS '" + database.transaction().esc(comment) +
                              '\'');
}

bool has_all_items(std::string_view items, std::string_view old_items) {
  for (size_t at = 0; at < items.size() && !old_items.empty(); at += kItemDigestSize) {
    if (old_items.starts_with(items.substr(at, kItemDigestSize))) old_items.remove_prefix(kItemDigestSize);
  }
  return old_items.empty();
}

}  // namespace ibeet::declare
