#include "cli/commands/all.h"
#include "cli/files/key_file.h"
#include "cli/options/common.h"
#include "cli/options/query_by_plan.h"
#include "cli/output/row_printer.h"
#include "cli/session.h"
#include "connect/rows.h"

namespace ibeet::cli {
namespace {

constexpr size_t kFetchRows = 1000;
constexpr size_t kFetchBytes = size_t{4} << 20;

// A cursor leaves the connection free to fetch capsules in between.
void open_cursor(pqxx::work& transaction, const std::string& sql) {
  // Plan for the whole result, not for a quick first row.
  transaction.exec("SET LOCAL cursor_tuple_fraction = 1");
  try {
    // Unlike exec, this refuses a second statement.
    client::execute(transaction, "DECLARE ibeet_query NO SCROLL CURSOR FOR\n" + sql);
  } catch (const pqxx::sql_error& error) {
    if (error.sqlstate() != "42601") throw;
    throw std::runtime_error(error.what() + std::string("SQL must be one SELECT, TABLE or VALUES statement"));
  }
}

QueryOutput::Style style_of(const Arguments& arguments) {
  return {.raw = arguments.has("--raw"), .hex = arguments.has("--hex")};
}

// The line that holds the character, and a mark below it, as psql shows them.
std::string place_in(std::string_view text, size_t position) {
  constexpr size_t kShownAround = 50;
  std::vector<size_t> starts;
  for (size_t i = 0; i <= text.size(); ++i) {
    if (i == text.size() || (text[i] & 0xc0) != 0x80) starts.push_back(i);
  }
  const size_t at = std::min(position, starts.size()) - 1;
  size_t first = at;
  size_t last = at;
  while (first > 0 && at - first < kShownAround && text[starts[first - 1]] != '\n') --first;
  while (last + 1 < starts.size() && last - at < kShownAround && text[starts[last]] != '\n') ++last;
  std::string line(text.substr(starts[first], starts[last] - starts[first]));
  std::ranges::replace(line, '\t', ' ');
  const std::string lead =
      "LINE " + std::to_string(1 + std::ranges::count(text.substr(0, starts[at]), '\n')) + ": ";
  return '\n' + lead + line + '\n' + std::string(lead.size() + at - first, ' ') + '^';
}

int run_by_plan(const Arguments& arguments) try {
  for (const char* option : {"--key", "--labels", "--label-columns", "--encoding", "--hex", "--batch-rows"}) {
    if (arguments.has(option)) throw UsageError(std::string(option) + " does not go with --plan");
  }
  const QueryByPlan by_plan(arguments);
  connect::Server server(by_plan.conninfo, by_plan.study_keys,
                         [](const connect::Report& warning) { notice(printable(warning.text())); });
  server.begin();
  const std::vector<std::string>& given = arguments.all("--parameter");
  const sql::Row parameters(given.begin(), given.end());
  const sql::Statement statement = by_plan.rewriter.rewrite(arguments.get("SQL"), parameters, server.asker());
  std::vector<connect::Parameter> untyped;
  untyped.reserve(parameters.size());
  for (const sql::Cell& parameter : parameters) untyped.push_back({parameter});
  connect::Rows rows(server, statement, untyped);

  Output output;
  QueryOutput csv(output, style_of(arguments));
  sql::Row row;
  bool has_row = rows.next(row);
  if (!arguments.has("--no-header")) {
    for (const connect::Field& field : rows.fields()) csv.add_text(field.name);
    csv.end_row();
  }
  for (; has_row; has_row = rows.next(row)) {
    for (const sql::Cell& cell : row) cell ? csv.add_text(*cell) : csv.add_null();
    csv.end_row();
  }
  output.finish();
  return 0;
} catch (const sql::Refusal& refusal) {
  throw std::runtime_error(
      std::string("ERROR:  ") + refusal.what() +
      (refusal.position() != 0 ? place_in(arguments.get("SQL"), refusal.position()) : "") +
      (refusal.hint().empty() ? "" : "\nHINT:  " + refusal.hint()));
}

int run_query(const Arguments& arguments) {
  if (arguments.has("--plan")) return run_by_plan(arguments);
  for (const char* option : {"--parameter", "--allow-missing-keys", "--fail-if-withheld"}) {
    if (arguments.has(option)) throw UsageError(std::string(option) + " needs --plan");
  }
  const size_t most_rows = arguments.number("--batch-rows", 1, 1'000'000).value_or(kFetchRows);
  client::ReaderOptions options;
  if (const auto tag_key = read_tag_key(arguments)) options.tag_key = *tag_key;
  client::Reader reader(read_all<SecretKey>(arguments.all("--key")), options);
  const std::vector<StudyKey> study_keys = read_all<StudyKey>(arguments.all("--study"));
  const Labels labels(arguments, options.tag_key ? &*options.tag_key : nullptr);

  Connection connection(connection_string(arguments));
  pqxx::work transaction(connection.get());
  const client::Database database(transaction);
  Output output;
  QueryOutput csv(output, style_of(arguments));
  RowPrinter printer(database, reader, arguments.has("--labels") ? &labels : nullptr, csv);
  use_studies(database, study_keys);
  open_cursor(transaction, arguments.get("SQL"));

  // A row's size is unknown until it arrives, so start with one and grow while they are small.
  size_t wanted = 1;
  pqxx::result rows = transaction.exec("FETCH 1 FROM ibeet_query");
  if (!arguments.has("--no-header")) {
    for (decltype(rows.columns()) i = 0; i < rows.columns(); ++i) csv.add_text(rows.column_name(i));
    csv.end_row();
  }
  while (!rows.empty()) {
    const size_t widest = printer.print(rows);
    wanted = std::clamp<size_t>(kFetchBytes / widest, 1, std::min(2 * wanted, most_rows));
    rows = transaction.exec("FETCH " + std::to_string(wanted) + " FROM ibeet_query");
  }
  transaction.commit();
  output.finish();
  return printer.report();
}

}  // namespace

Command query_command() {
  Command command{
      "query",
      "Run a SELECT and print CSV, decrypting values and naming tags",
      {Option::required("SQL", "", "One SELECT, TABLE or VALUES statement"), database_option(),
       Option::optional("--plan", "FILE", "Take ordinary SQL on this plan's tables, and print values"),
       Option::optional("--parameter", "VALUE", "With --plan: the value of $1, then of $2, and so on")
           .repeatable(),
       allow_missing_keys_option(), fail_if_withheld_option(),
       Option::optional("--key", "FILE", "Secret keys; they stay on this machine").repeatable(),
       Option::optional("--study", "FILE", "A study key, which unseals that study's consents").repeatable(),
       Option::optional("--tag-key", "FILE", "Verify and name keyed tags with this key; it stays here too"),
       Option::flag("--raw", "Put no ' before a cell that a spreadsheet would run as a formula"),
       Option::flag("--hex", "Write every decrypted value as \\x and hex digits, not only binary ones"),
       Option::flag("--no-header", "Leave out the row of column names"),
       Option::optional("--batch-rows", "N", "The most rows to hold in memory; default: 1000")},
      "ibeet query --plan clinic.toml --study office.study \\\n"
      "  'SELECT sex, count(*) FROM patients WHERE born_year BETWEEN 1961 AND 1985 GROUP BY 1'\n"
      "ibeet query --db clinic --key alice.key 'SELECT day, diagnosis FROM visits' > visits.csv\n"
      "ibeet query --db clinic --study office.study --labels codes.txt \\\n"
      "  'SELECT ibeet_granted_tag(diagnosis), count(*) FROM visits GROUP BY 1'",
      run_query};
  add_label_options(command);
  return command;
}

}  // namespace ibeet::cli
