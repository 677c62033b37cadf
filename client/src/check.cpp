#include "ibeet/client/check.h"

#include "checks.h"
#include "ibeet/client/types.h"

namespace ibeet::client {
namespace {

// The script of the extension has refused a schema whose name needs more than double quotes.
std::string in_schema(std::string_view query, const Database& database) {
  std::string schema = database.qualified("");
  schema.pop_back();
  std::string sql;
  for (const char c : query) sql += c == '@' ? schema : std::string(1, c);
  return sql;
}

int abilities_of(const Database& database) {
  const pqxx::result role =
      database.transaction().exec("SELECT rolsuper FROM pg_roles WHERE rolname = current_user");
  return (database.needs_update() ? 0 : Check::updated) | (role[0][0].as<bool>() ? Check::superuser : 0) |
         (database.has_limited_consent() ? Check::limited_consent : 0);
}

}  // namespace

CheckReport check(const Database& database) {
  database.transaction().exec(
      "SET TRANSACTION READ ONLY; SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL jit = off");
  const int abilities = abilities_of(database);
  CheckReport report;
  for (const Check& each : all_checks()) {
    // A database that is too old for these has nothing to find.
    if ((each.needs & ~abilities & Check::limited_consent) != 0) continue;
    if ((each.needs & abilities) != each.needs) {
      report.unchecked.emplace(each.subject);
      continue;
    }
    CheckReport::Findings found{each.level == Check::Level::problem, {}, std::string(each.remedy)};
    for (const auto& row : database.transaction().exec(in_schema(each.query, database) + " ORDER BY 1"))
      found.texts.emplace_back(row[0].c_str());
    if (!found.texts.empty()) report.findings.push_back(std::move(found));
  }
  return report;
}

}  // namespace ibeet::client
