#include "cli/commands/all.h"
#include "cli/files/key_file.h"
#include "cli/output/query_output.h"
#include "cli/session.h"
#include "input/cells/text.h"

namespace ibeet::cli {
namespace {

// The column of that exact name, or else the one that `load` would have made of it.
std::string id_column(const client::Database& database, const std::string& table, const std::string& name) {
  const pqxx::result exact =
      client::execute(database.transaction(),
                      "SELECT FROM pg_catalog.pg_attribute WHERE (attrelid, attname) OPERATOR(pg_catalog.=) "
                      "($1::pg_catalog.regclass::pg_catalog.oid, $2::pg_catalog.name)",
                      table, name);
  return exact.empty() ? input::column_name(name) : name;
}

int run_link(const Arguments& arguments) {
  const std::vector<StudyKey> study_keys = read_all<StudyKey>(arguments.all("--study"));
  Session session(arguments);
  const client::Database& database = session.database();
  if (database.needs_update())
    throw std::runtime_error(
        "linking needs release 1.1 of the extension: have a superuser run ALTER EXTENSION ibeet UPDATE");
  use_studies(database, study_keys);
  const std::string left = database.quoted(database.parse_table_name(arguments.get("LEFT")));
  const std::string right = database.quoted(database.parse_table_name(arguments.get("RIGHT")));
  const std::string& id = arguments.get("--id");
  client::execute(
      database.transaction(),
      "DECLARE pairs NO SCROLL CURSOR FOR SELECT * FROM " + database.qualified("ibeet_link") +
          "($1::pg_catalog.regclass, $2::pg_catalog.regclass, $3::pg_catalog.name, $4::pg_catalog.name)",
      left, right, id_column(database, left, id),
      id_column(database, right, arguments.get_or("--right-id", id)));

  Output output(arguments.get_or("--out", "-"));
  QueryOutput csv(output, {.raw = arguments.has("--raw")});
  const auto fetch = [&database] { return database.transaction().exec("FETCH 10000 FROM pairs"); };
  pqxx::result rows = fetch();
  for (decltype(rows.columns()) i = 0; i < rows.columns(); ++i) csv.add_text(rows.column_name(i));
  csv.end_row();
  for (; !rows.empty(); rows = fetch()) {
    for (const auto& row : rows) {
      for (const auto& field : row) field.is_null() ? csv.add_null() : csv.add_text(field.c_str());
      csv.end_row();
    }
  }
  session.commit();
  output.finish();
  return kExitSuccess;
}

}  // namespace

Command link_command() {
  return {
      "link",
      "Print the records of two tables that are one person, by their match keys",
      {Option::required("LEFT", "", "A table that was loaded with --link"),
       Option::required("RIGHT", "", "Another; or the same, to find its duplicates"), database_option(),
       Option::required("--id", "COL", "The clear column that names a record"),
       Option::optional("--right-id", "COL", "The same in RIGHT, if it has another name there"),
       Option::optional("--study", "FILE", "A study key, which unseals that study's consents").repeatable(),
       Option::flag("--raw", "Put no ' before a cell that a spreadsheet would run as a formula"),
       out_option()},
      "ibeet link north south --db registry --id rec_id --study registry.study > pairs.csv",
      run_link};
}

}  // namespace ibeet::cli
