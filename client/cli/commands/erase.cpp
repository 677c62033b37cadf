#include <algorithm>

#include "cli/commands/all.h"
#include "cli/files/erasure_list.h"
#include "cli/files/io.h"
#include "cli/files/key_file.h"
#include "cli/session.h"
#include "owners/erasure.h"

namespace ibeet::cli {
namespace {

using owners::Bar;

std::string explain(const std::string& outcome) {
  const std::string not_null = "a constraint forbids NULL there, and ";
  const std::string remedy = ". Delete the rows or lift the constraint, and rerun";
  if (outcome == "shared row") return not_null + "the rows hold other owners' values too. Lift it, and rerun";
  if (outcome == "referenced") return not_null + "a foreign key refers to the table" + remedy;
  if (outcome == "invalid row") return "the rows break a constraint that was never validated" + remedy;
  if (outcome == "generated")
    return "a generated column would compute them again. Clear its source in those rows, and rerun";
  if (outcome == "failed")
    return "the warning says why. Mend that, or for want of a privilege rerun as a superuser";
  return "another transaction kept their rows locked. Rerun when it has ended";
}

void warn_of_namesakes(const owners::Namesakes& namesakes) {
  for (const std::string& scope : namesakes.scopes) {
    notice("warning: the identity has capsules with the scope \"" + scope +
           "\" too, which this leaves. If they are hers, name it with --scope");
  }
  for (const std::string& authority : namesakes.authorities) {
    notice("warning: the identity has capsules under authority " + authority +
           " too, which this leaves. If they are hers, give its --params");
  }
}

std::vector<Bar> named_bars(const Arguments& arguments, const client::Database& database) {
  const std::string identity =
      arguments.has("--raw") ? arguments.get("--identity") : identity_argument(arguments);
  const std::vector<Params> authorities = read_all<Params>(arguments.all("--params"));
  const owners::Recipients recipients =
      owners::recipients_of(database, identity, authorities, scope_arguments(arguments));
  warn_of_namesakes(owners::namesakes_of(database, identity, authorities, recipients));
  std::vector<Bar> bars;
  for (const std::string& recipient : recipients) bars.push_back({recipient, true, "", ""});
  return bars;
}

std::vector<Bar> listed_bars(const Arguments& arguments) {
  std::vector<Bar> bars;
  for (const std::string& path : arguments.all("--apply")) {
    InputFile file(path);
    try {
      for (Bar& bar : read_erasure_list([&file](std::span<char> buffer) { return file.read(buffer); }))
        bars.push_back(std::move(bar));
    } catch (const Error& error) {
      throw Error(error.code(), file.name() + ": " + error.what());
    }
  }
  return bars;
}

void warn_of_successors(std::span<const Bar> bars, std::span<const Bar> stored) {
  const owners::Recipients erased = owners::recipients_in(bars, true);
  const auto lives_on = [&erased](const Bar& bar) {
    return erased.contains(bar.recipient) && !bar.successor.empty() && !erased.contains(bar.successor);
  };
  if (std::ranges::any_of(stored, lives_on))
    notice("warning: this owner was moved to a new identity, which this does not erase");
}

void print_removed(const owners::Erasure& erasure, bool removes) {
  uint64_t total = 0;
  std::string lines;
  for (const auto& [finding, values] : erasure.values) {
    if (removes ? !finding.is_removal() : values == 0) continue;
    total += values;
    lines += "\n  " + finding.column + ": " + count_of(values, "value") +
             (finding.outcome == "deleted" ? " that cannot be NULL, so the whole row goes" : "");
  }
  print_line((removes ? "Removed " : "Found ") + count_of(total, "value") + ", " +
             count_of(erasure.capsules, "capsule") + " and " + count_of(erasure.consents, "consent") + '.' +
             lines);
}

// Returns whether there is anything.
bool explain_left(const owners::Erasure& erasure, bool skips_unreadable) {
  bool is_left = erasure.is_busy;
  for (const auto& [finding, values] : erasure.values) {
    if (finding.is_removal()) continue;
    is_left |= !(skips_unreadable && finding.is_unreadable());
    if (finding.is_unreadable()) {
      notice("cannot read " + finding.column +
             ": it is in a foreign table, in another session's temporary one, or in a range" +
             (skips_unreadable ? "" : ". Once it holds no value of hers, give --skip-unreadable"));
    } else {
      notice("cannot remove " + count_of(values, "value") + " from " + finding.column + ": " +
             explain(finding.outcome));
    }
  }
  if (erasure.is_busy)
    notice("other transactions still hold locks, or may be writing her values. Rerun when they have ended");
  return is_left;
}

// A restore has brought back what a stolen key opens.
bool explain_unmoved(const client::Database& database, std::span<const Bar> bars) {
  owners::Recipients moved = owners::recipients_in(bars, false);
  for (const std::string& erased : owners::recipients_in(bars, true)) moved.erase(erased);
  uint64_t total = 0;
  for (const auto& [finding, values] : owners::find_values(database, moved)) total += values;
  if (total != 0)
    notice("owners who were moved still have " + count_of(total, "value") +
           " under their old identities. Run \"ibeet move\" again for them");
  return total != 0;
}

int export_list(const Arguments& arguments) {
  for (const char* option : {"--identity", "--apply", "--remove"}) arguments.forbid_both("--export", option);
  const Session session(arguments);
  const std::string list = erasure_list_of(owners::stored_bars(session.database()));
  Output output(arguments.get("--export"));
  output.write(list);
  output.finish();
  return kExitSuccess;
}

int run_erase(const Arguments& arguments) {
  for (const char* option : {"--params", "--scope", "--raw"}) {
    if (arguments.has(option) && !arguments.has("--identity"))
      throw UsageError(option + std::string(" needs --identity"));
  }
  if (arguments.has("--export")) return export_list(arguments);
  arguments.require_one_of("--identity", "--apply");
  if (arguments.has("--identity") && !arguments.has("--params"))
    throw UsageError("--identity needs --params");
  const std::chrono::seconds patience(arguments.number("--wait", 0, 1'000'000).value_or(30));
  const bool removes = arguments.has("--remove");
  const bool skips_unreadable = arguments.has("--skip-unreadable");
  std::vector<Bar> bars = listed_bars(arguments);

  Connection connection(connection_string(arguments));
  const auto reading = [&connection](const auto& work) {
    pqxx::read_transaction transaction(connection.get());
    work(client::Database(transaction));
  };
  owners::Erasure erasure;
  reading([&](const client::Database& database) {
    const std::vector<Bar> stored = owners::stored_bars(database);
    if (arguments.has("--identity")) bars = named_bars(arguments, database);
    owners::add_predecessors(bars, stored);
    if (arguments.has("--identity")) warn_of_successors(bars, stored);
    if (!removes) erasure = owners::preview(database, bars);
  });
  if (removes) erasure = owners::erase(connection.get(), bars, patience, skips_unreadable);

  print_removed(erasure, removes);
  bool is_left = explain_left(erasure, skips_unreadable);
  reading([&](const client::Database& database) {
    const std::map<std::string, std::string> clear = owners::clear_columns(database);
    if (!clear.empty()) print_line("These clear columns stay, and so do tables with no encrypted column:");
    for (const auto& [table, columns] : clear)
      print_line(std::string("  ").append(table).append(": ").append(columns));
    is_left |= explain_unmoved(database, bars);
  });
  if (!removes) print_line("Nothing was changed. To erase for good, run it again with --remove.");
  if (removes && is_left) notice("the erasure is not complete");
  return removes && is_left ? kExitFailure : kExitSuccess;
}

}  // namespace

Command erase_command() {
  return {
      "erase",
      "Find an owner's values, capsules and consents, and remove them for good if told",
      {database_option(), Option::optional("--identity", "ID", "The owner"),
       Option::optional("--params", "FILE", "Her authority's public parameters").repeatable(),
       Option::optional("--scope", "NAME", "Also the identity ID/NAME").repeatable(),
       Option::flag("--raw", "Take --identity exactly: do not trim or compose it"),
       Option::optional("--export", "FILE", "Instead, write the list of all erasures and moves"),
       Option::optional("--apply", "FILE", "Instead of one owner, take such a list, after a restore")
           .repeatable(),
       Option::flag("--remove", "Remove them, and have the server refuse her from now on"),
       Option::flag("--skip-unreadable", "Finish even if a column cannot be read, such as a foreign table's"),
       Option::optional("--wait", "SECONDS", "How long to wait for writers and locked rows; default: 30")},
      "ibeet erase --db clinic --identity alice --params clinic.params --remove\n"
      "ibeet erase --db clinic --export erasures.txt",
      run_erase};
}

}  // namespace ibeet::cli
