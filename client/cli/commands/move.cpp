#include "owners/move.h"

#include <algorithm>

#include "cli/commands/all.h"
#include "cli/files/io.h"
#include "cli/files/key_file.h"
#include "cli/options/planned_key.h"
#include "cli/session.h"
#include "ibeet/scope.h"

namespace ibeet::cli {
namespace {

owners::Move move_from(const Arguments& arguments, const plan::Plan& plan) {
  owners::Move move;
  move.identity = identity_argument(arguments);
  move.new_identity = identity_argument(arguments, "--new-identity");
  if (move.identity == move.new_identity) throw UsageError("--new-identity is the old one");
  move.keys = read_all<SecretKey>(arguments.all("--key"));
  std::erase_if(move.keys, [&move](const SecretKey& key) {
    const std::string& identity = key.owner().identity;
    return identity != move.identity && split_scope(identity).owner != move.identity;
  });
  if (move.keys.empty()) throw std::runtime_error("no --key is for --identity or for one of its scopes");
  move.tag_key = read_key<TagKey>(arguments, "--tag-key", plan.keys.tag_key);
  if (std::ranges::any_of(plan.tables, &plan::Table::shifts))
    move.shift_key = read_key<TagKey>(arguments, "--shift-key", plan.keys.shift_key);
  if (arguments.has("--writer-key") || std::filesystem::exists(plan.keys.writer_key))
    move.writer_key = read_key<WriterKey>(arguments, "--writer-key", plan.keys.writer_key);
  move.merges_owners = arguments.has("--merge-owners");
  move.is_dry = arguments.has("--dry-run");
  move.patience = std::chrono::seconds(arguments.number("--wait", 0, 1'000'000).value_or(30));
  return move;
}

// Returns whether there is anything.
bool explain_left(const owners::MoveReport& report, bool skips_unreadable) {
  bool is_left = report.is_busy;
  for (const auto& [finding, values] : report.left) {
    is_left |= !(skips_unreadable && finding.is_unreadable());
    if (finding.is_unreadable()) {
      notice("cannot read " + finding.column + ", which may hold values that the old key opens" +
             (skips_unreadable ? "" : ". Once it holds none, give --skip-unreadable"));
    } else {
      notice(
          "the old key still opens " + count_of(values, "value") + " in " + finding.column +
          ", which the plan does not cover. Use \"ibeet rotate --identity\", or refresh a materialized view");
    }
  }
  if (report.is_busy)
    notice("other transactions may still be writing to the old identity. Rerun when they have ended");
  return is_left;
}

int run_move(const Arguments& arguments) {
  const plan::Plan plan = plan::read_plan(arguments.get("--plan"));
  const owners::Move move = move_from(arguments, plan);
  Connection connection(connection_string(arguments));
  const owners::MoveReport report = owners::move_owner(connection.get(), plan, move);

  print_line((move.is_dry ? "Would move " : "Moved ") + count_of(report.values, "value") +
             (move.is_dry ? " and end " : " and ended ") + count_of(report.consents, "consent") + '.');
  for (const auto& [table, rows] : report.rows) print_line("  " + table + ": " + count_of(rows, "row"));
  if (!move.is_dry) {
    print_line(
        "The server refuses the old identity. Give the new one to her writers and her registrar.\n"
        "With her new key she must give her consents again.");
  }
  for (const std::string& table : report.renamed_tables)
    notice("the plan must then name the new identity for table \"" + table + '"');
  return explain_left(report, arguments.has("--skip-unreadable")) && !move.is_dry ? kExitFailure
                                                                                  : kExitSuccess;
}

}  // namespace

Command move_command() {
  return {
      "move",
      "Give an owner a new identity in all of a plan's tables, and have the server refuse the old one",
      {database_option(), Option::required("--plan", "FILE", "The plan"),
       Option::required("--identity", "ID", "Her identity today"),
       Option::required("--new-identity", "ID", "One that nobody has had"),
       Option::required("--key", "FILE", "Her secret keys of today").repeatable(),
       Option::optional("--tag-key", "FILE", "The tag key; default: the plan's"),
       Option::optional("--shift-key", "FILE", "The key that shifts dates; default: the plan's"),
       Option::optional("--writer-key", "FILE", "The writer key; default: the plan's, if it is there"),
       Option::flag("--merge-owners", "Go on if the new identity has values already"),
       Option::flag("--dry-run", "Try it all, and then undo it"),
       Option::flag("--skip-unreadable", "Finish even if a column cannot be read, such as a foreign table's"),
       Option::optional("--wait", "SECONDS", "How long to wait for writers and locked rows; default: 30")},
      "ibeet move --db clinic --plan clinic.toml --identity alice --new-identity alice-2 --key alice.key",
      run_move};
}

}  // namespace ibeet::cli
