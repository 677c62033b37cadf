#include <unistd.h>

#include <algorithm>

#include "cli/commands/all.h"
#include "cli/files/io.h"
#include "cli/files/key_file.h"
#include "cli/options/common.h"
#include "cli/options/labelling.h"
#include "cli/output/preview.h"
#include "cli/output/progress.h"
#include "cli/session.h"
#include "ibeet/client/rotation.h"

namespace ibeet::cli {
namespace {

using client::Obstacle;

std::string_view explain(Obstacle obstacle) {
  switch (obstacle) {
    case Obstacle::no_key:
      return "no --key opens them. Add their keys, or give --skip-others if they are not yours to rotate";
    case Obstacle::missing_capsule:
      return "the database lacks their capsules. Restore those from a backup";
    case Obstacle::forged:
      return "they fail a check, so they were altered or forged";
    case Obstacle::other_tag_key:
      return "their tags are not under --tag-key. Rerun with the key that they were written with";
    case Obstacle::needs_tag_key:
      return "their tags are keyed. Give --tag-key to keep that key, --new-tag-key, or --drop-tag-key";
    case Obstacle::no_identity:
      return "--identity-column is NULL, empty or too long in their rows";
    case Obstacle::other_scope:
      return "they would leave their scope. Find out why they are in this column. If they belong there, name "
             "their scope with --scope, give only their keys, or give --all-scopes";
    case Obstacle::scoped_identity:
      return "their identities are OWNER/SCOPE, and under a label of OWNER any consent for all her values "
             "would cover them, however old. If that is right, give --drop-scope SCOPE. If the slash is part "
             "of her name, give --identity-column";
    case Obstacle::no_period:
      return "--period-column is in no year from 1 to 9999 in their rows";
    case Obstacle::busy:
      break;
  }
  return "their rows stayed locked or unwritable, or writers still use the old keys. Rerun when that has "
         "ended";
}

// All but the table and the columns, whose names the server parses.
client::Rotation rotation_from(const Arguments& arguments) {
  arguments.forbid_both("--identity", "--identity-column");
  arguments.forbid_both("--new-tag-key", "--drop-tag-key");
  const std::array changes{"--params",      "--identity",     "--identity-column", "--scope",
                           "--new-tag-key", "--drop-tag-key", "--repack",          "--label"};
  if (std::ranges::none_of(changes, [&](const char* option) { return arguments.has(option); })) {
    throw UsageError(
        "say what changes: --params, --identity, --identity-column, --scope, --label, --new-tag-key, "
        "--drop-tag-key or --repack");
  }
  for (const char* option : {"--params", "--identity", "--identity-column", "--scope", "--drop-scope"})
    arguments.forbid_both("--repack", option);
  client::Rotation rotation;
  rotation.batch_rows = arguments.number("--batch-rows", 1, 1'000'000).value_or(rotation.batch_rows);
  if (const auto seconds = arguments.number("--wait", 0, 1'000'000))
    rotation.patience = std::chrono::seconds(*seconds);
  if (arguments.has("--params")) rotation.params = read_one<Params>(arguments.get("--params"));
  if (arguments.has("--identity")) rotation.identity = identity_argument(arguments);
  if (const auto key = read_tag_key(arguments)) rotation.tag_key = *key;
  if (const auto key = read_tag_key(arguments, "--new-tag-key")) rotation.new_tag_key = *key;
  rotation.drop_tag_key = arguments.has("--drop-tag-key");
  for (const std::string& scope : scope_arguments(arguments)) rotation.scope = scope;
  add_label(rotation, arguments);
  rotation.writer_key = read_writer_key(arguments);
  rotation.repacks = arguments.has("--repack");
  rotation.crosses_scopes = arguments.has("--all-scopes");
  rotation.merges_owners = arguments.has("--merge-owners");
  rotation.most_values = expected_values(arguments);
  return rotation;
}

// The column of exactly that name or else, since SQL and `load` fold names, the one in lower case.
std::string column_named(const client::Database& database, const client::TableName& table,
                         const std::string& name) {
  const pqxx::result found = client::execute(
      database.transaction(),
      "SELECT attname FROM pg_catalog.pg_attribute WHERE attrelid OPERATOR(pg_catalog.=) "
      "$1::pg_catalog.regclass "
      "AND attname OPERATOR(pg_catalog.=) ANY (ARRAY[$2::pg_catalog.text, pg_catalog.lower($2)]) "
      "ORDER BY attname OPERATOR(pg_catalog.=) $2 DESC",
      database.quoted(table), name);
  if (found.empty())
    throw std::runtime_error(database.quoted(table) + " has no column " + database.quoted(name));
  return found[0][0].c_str();
}

void resolve_names(pqxx::connection& connection, const Arguments& arguments, client::Rotation& rotation) {
  pqxx::read_transaction transaction(connection);
  const client::Database database(transaction);
  rotation.table = database.parse_table_name(arguments.get("--table"));
  rotation.column = column_named(database, rotation.table, arguments.get("--column"));
  if (arguments.has("--identity-column")) {
    rotation.identity_column = column_named(database, rotation.table, arguments.get("--identity-column"));
  }
  if (arguments.has("--period-column"))
    rotation.period_column = column_named(database, rotation.table, arguments.get("--period-column"));
  transaction.commit();
}

std::string describe(const client::RotationPlan& plan) {
  std::vector<PreviewLine> lines;
  for (const auto& [identity, move] : plan.by_identity) {
    const std::string destination =
        quoted_identity(move.first_destination) + (move.has_other_destinations ? " and others" : "");
    const bool stays = move.first_destination == identity && !move.has_other_destinations;
    lines.push_back({identity, move.values, stays ? "" : destination});
  }
  return describe_values(std::move(lines));
}

void warn_of_guesses(const client::RotationPlan& plan) {
  if (plan.newly_keyed == 0) return;
  notice("warning: this keys the tags of " + count_of(plan.newly_keyed, "value") +
         " that anyone could have written. Whoever planted a guess among them learns its keyed tag. If you "
         "know how many there should be, give --expect");
}

void warn_of_merges(const client::RotationPlan& plan) {
  if (plan.merged_owners == 0) return;
  notice("warning: " + count_of(plan.merged_owners, "owner") + " become " +
         (plan.shared_identities == 1 ? "one" : std::to_string(plan.shared_identities)) +
         ", counting any who has a new identity already. One key and one consent then cover the values of "
         "several");
}

void explain_left(const client::RotationReport& report) {
  for (const auto& [obstacle, values] : report.left) {
    if (values.count == 0) continue;
    notice("left " + count_of(values.count, "value") + " unchanged (the first in " + values.first_table +
           " at ctid " + values.first_ctid + "): " + std::string(explain(obstacle)));
  }
  if (report.has_open_writer)
    notice("another transaction is still writing values of the old kind. Rerun when it has ended");
}

int summarize(client::RotationReport report, bool skips_others, const std::string& details) {
  std::string summary = "Rotated " + count_of(report.rotated, "value") + ". The column has " +
                        count_of(report.done, "value") + " under the new keys";
  if (skips_others && report.left.contains(Obstacle::no_key)) {
    summary += ", " + count_of(report.left[Obstacle::no_key].count, "value") + " of other owners";
    report.left.erase(Obstacle::no_key);
  }
  size_t left = 0;
  for (const auto& [obstacle, values] : report.left) left += values.count;
  print_line(
      summary +
      (report.left.empty() ? " and none left to rotate." : " and " + count_of(left, "value") + " left.") +
      details);
  explain_left(report);
  if (report.tag_key_unchecked != 0) {
    notice("to confirm the tag key of " + count_of(report.tag_key_unchecked, "value") +
           " under the new keys, rerun with their secret keys as another --key");
  }
  return report.left.empty() ? kExitSuccess : kExitFailure;
}

int run_rotate(const Arguments& arguments) {
  client::Rotation rotation = rotation_from(arguments);
  std::vector<SecretKey> keys = read_all<SecretKey>(arguments.all("--key"));
  Connection connection(connection_string(arguments));
  resolve_names(connection.get(), arguments, rotation);
  std::optional<Progress> progress;
  rotation.on_progress = [&](uint64_t rotated) { progress->update(rotated, 0); };

  const bool is_dry = arguments.has("--dry-run");
  // A script that only changes the authority gets nothing on standard error unless something is wrong.
  const bool is_quiet = isatty(STDERR_FILENO) == 0 && !rotation.identity && !rotation.identity_column &&
                        !rotation.scope && !rotation.label && !rotation.new_tag_key && !rotation.drop_tag_key;
  std::string details;
  rotation.on_plan = [&](const client::RotationPlan& plan) {
    if (is_dry) {
      print_line("Would rotate " + describe(plan));
    } else if (plan.values != 0 && is_quiet) {
      details = "\nIt began with " + describe(plan);
    } else if (plan.values != 0) {
      notice("about to rotate " + describe(plan));
    }
    if (plan.moves_shifted_dates) {
      notice(
          "warning: these rows keep the shift of their old owner, and rows loaded later get another, so "
          "intervals between the two would be wrong. \"ibeet move\" shifts them anew");
    }
    warn_of_merges(plan);
    if (!rotation.most_values) warn_of_guesses(plan);
    progress.emplace(std::nullopt);
    return !is_dry;
  };
  client::RotationReport report = client::rotate(connection.get(), std::move(keys), rotation);
  progress.reset();
  if (!is_dry) return summarize(report, arguments.has("--skip-others") || rotation.repacks, details);
  report.left.erase(Obstacle::busy);  // what it would rotate
  explain_left(report);
  return kExitSuccess;
}

}  // namespace

Command rotate_command() {
  Command command{
      "rotate",
      "Re-encrypt a column to a new identity, authority, suite, label or tag key",
      {database_option(),
       Option::required("--table", "NAME", "The table, as SQL spells it"),
       Option::required("--column", "COL", "Its encrypted column"),
       Option::required("--key", "FILE", "The secret keys that open the values today").repeatable(),
       Option::optional("--params", "FILE", "The new authority's parameters; default: each value's own"),
       Option::optional("--identity", "ID", "The new identity; default: each value's own"),
       Option::optional("--identity-column", "COL", "Take each row's new identity from this column"),
       Option::flag("--merge-owners", "In a declared table, let several owners get one identity"),
       Option::optional("--scope", "NAME", "Take this scope's values, or put values with no scope into it"),
       Option::optional("--label", "SCOPE",
                        "Label the values with this scope; default: each keeps its label"),
       period_option(),
       period_column_option(),
       Option::optional("--drop-scope", "NAME",
                        "With --label, move OWNER/NAME to OWNER, under her whole consents")
           .repeatable(),
       Option::optional("--tag-key", "FILE", "Today's tag key; keyed tags stay under it unless changed"),
       Option::optional("--new-tag-key", "FILE", "Put all tags under this key"),
       Option::flag("--drop-tag-key", "Make all tags unkeyed, so that the server can confirm guesses"),
       Option::flag("--repack", "Bring each identity's values under one capsule; skips others' values"),
       writer_key_option(),
       Option::flag("--skip-others", "Values that no --key opens are no failure"),
       Option::optional("--batch-rows", "N", "The most rows in one transaction; default: 1000"),
       Option::optional("--wait", "SECONDS", "How long to keep trying busy rows; default: 30")},
      "ibeet rotate --db clinic --table visits --column diagnosis --key patients.keys --params new.params",
      run_rotate};
  add_preview_options(command);
  return command;
}

}  // namespace ibeet::cli
