// ibeet check
#include <set>

#include "checks.h"
#include "commands.h"
#include "io.h"
#include "session.h"

namespace ibeet::cli {
namespace {

// The script of the extension has refused a schema whose name needs more than double quotes.
std::string in_schema(std::string_view query, const client::Database& database) {
  std::string schema = database.qualified("");
  schema.pop_back();
  std::string sql;
  for (const char c : query) sql += c == '@' ? schema : std::string(1, c);
  return sql;
}

int abilities_of(const client::Database& database) {
  const pqxx::result role =
      database.transaction().exec("SELECT rolsuper FROM pg_roles WHERE rolname = current_user");
  return (database.needs_update() ? 0 : Check::updated) | (role[0][0].as<bool>() ? Check::superuser : 0);
}

int check(const Arguments& arguments) {
  Session session(arguments);
  const client::Database& database = session.database();
  database.transaction().exec(
      "SET TRANSACTION READ ONLY; SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL jit = off");
  const int abilities = abilities_of(database);

  size_t problems = 0;
  std::set<std::string_view> skipped;
  for (const Check& each : all_checks()) {
    if ((each.needs & abilities) != each.needs) {
      skipped.insert(each.subject);
      continue;
    }
    const pqxx::result findings =
        database.transaction().exec(in_schema(each.query, database) + " ORDER BY 1");
    const bool is_problem = each.level == Check::Level::problem;
    for (const auto& finding : findings)
      print_line((is_problem ? "Problem: " : "Note: ") + printable(finding[0].c_str()) + '.');
    if (!findings.empty()) print_line("  " + std::string(each.remedy) + '\n');
    problems += is_problem ? findings.size() : 0;
  }
  std::string unchecked;
  for (const std::string_view subject : skipped)
    unchecked.append(unchecked.empty() ? "" : ", ").append(subject);
  if (!unchecked.empty()) {
    print_line("Not checked: " + unchecked + ". Run it again " +
               (database.needs_update() ? "after the update." : "as a superuser."));
  }
  print_line(problems == 0 ? "No problem found." : "Found " + count_of(problems, "problem") + ".");
  return problems == 0 ? kExitSuccess : kExitFailure;
}

}  // namespace

void add_check_command(Commands& commands) {
  commands.push_back({"check",
                      "Look for lost capsules, exposed secrets, and what would not restore or replicate",
                      {database_option()},
                      "ibeet check --db clinic",
                      check});
}

}  // namespace ibeet::cli
