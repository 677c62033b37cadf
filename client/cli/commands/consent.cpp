#include "cli/options/consent.h"
#include "cli/commands/all.h"
#include "cli/files/consent_list.h"
#include "cli/files/key_file.h"
#include "cli/files/unlocking.h"
#include "cli/options/common.h"
#include "cli/options/reading.h"
#include "cli/output/query_output.h"
#include "cli/session.h"

namespace ibeet::cli {
namespace {

std::string describe(const client::SyncReport& report, const std::string& role, bool is_dry) {
  const std::string changes = count_of(report.granted, "consent") + " to " + role + ", " +
                              (is_dry ? "end " : "ended ") + std::to_string(report.ended) + " and " +
                              (is_dry ? "keep " : "kept ") + std::to_string(report.kept) + ". ";
  return is_dry
             ? "Would offer " + changes + count_of(report.owners_losing, "owner") + " would share less."
             : "Granted " + changes + "Added the keys of " + count_of(report.capsules_keyed, "capsule") + ".";
}

void warn_of(const client::SyncReport& report, size_t unlimited_rows) {
  if (unlimited_rows != 0)
    notice("the list has " + count_of(unlimited_rows, "row") +
           " with no scopes, for all of an owner's values");
  if (report.outranked != 0) {
    notice("an owner's own withdrawal outranks " + count_of(report.outranked, "row") +
           ", the first on line " + std::to_string(report.first_outranked_line) +
           ". Only a row that is signed on a later day brings her consent back");
  }
  if (report.barred != 0) {
    notice("skipped " + count_of(report.barred, "row") +
           " whose owner was erased or has moved, the first on line " +
           std::to_string(report.first_barred_line));
  }
  if (report.unverified != 0) {
    notice("no keys were added to " + count_of(report.unverified, "consent") +
           " that this registrar cannot show to be the owner's own. She can grant again");
  }
}

int sync(const Arguments& arguments) {
  const std::string& role = arguments.get("--to");
  const client::SyncOptions options{arguments.number("--allow-withdrawals", 0, SIZE_MAX),
                                    arguments.has("--dry-run")};
  input::ReadOptions reading = file_options(arguments);
  reading.conventions = conventions(arguments);
  const Registrar registrar(read_one<RegistrarKey>(arguments.get("--registrar")));
  InputFile file(arguments.get("LIST"));

  Session session(arguments);
  const client::Database& database = session.database();
  client::ConsentDatabase server(database);
  require_role(database, role, "nothing was changed");
  size_t unlimited_rows = 0;
  const client::SyncReport report = in_file(file, [&] {
    ConsentList list([&file](std::span<char> buffer) { return file.read(buffer); }, reading,
                     arguments.has("--ignore-other-columns"));
    const auto next = [&] {
      std::optional<client::SignedForm> form = list.next();
      unlimited_rows += form && form->scopes.empty() ? 1 : 0;
      for (const std::string& warning : form ? std::vector<std::string>() : list.warnings()) notice(warning);
      return form;
    };
    return client::sync_consents(server, registrar, role, next, options);
  });
  const std::string summary = describe(report, database.quoted(role), options.is_dry_run);
  const std::string exposure = describe_exposure(database, role, "keys");
  session.commit();
  print_line(summary);
  warn_of(report, unlimited_rows);
  if (!exposure.empty()) notice(exposure);
  return kExitSuccess;
}

// A withdrawal can name a scope that she never shared, of which the server knows only the id.
std::string describe_scopes(const client::JournalEntry& entry) {
  std::vector<std::string> names = entry.scopes.value_or(std::vector<std::string>());
  std::vector<ScopeId> unnamed = entry.scope_ids;
  for (const std::string& name : names) std::erase(unnamed, scope_id(name));
  for (const ScopeId& id : unnamed) names.push_back(to_hex(id));
  std::string text;
  for (const std::string& name : names) text += (text.empty() ? "" : " ") + name;
  return text;
}

std::string describe_kind(const client::JournalEntry& entry) {
  if (entry.is_standing) return "standing";
  return entry.is_vouched == false ? "unvouched value" : entry.kind;
}

int show_log(const Arguments& arguments) {
  arguments.forbid_both("--key", "--identity");
  if (arguments.has("--identity") != arguments.has("--params"))
    throw UsageError("--identity and --params go together");
  const std::vector<SecretKey> keys = read_all<SecretKey>(arguments.all("--key"));
  std::optional<std::string_view> role;
  if (arguments.has("--role")) role = arguments.get("--role");
  std::optional<RecipientId> owner;
  if (arguments.has("--identity"))
    owner = read_one<Params>(arguments.get("--params")).recipient(identity_argument(arguments));

  Session session(arguments);
  client::ConsentDatabase server(session.database());
  std::vector<client::JournalEntry> hers;
  for (const SecretKey& key : keys) std::ranges::move(server.history(key, role), std::back_inserter(hers));

  Output output;
  QueryOutput csv(output, {});
  const auto print = [&csv](std::initializer_list<std::string> cells) {
    for (const std::string& cell : cells) cell.empty() ? csv.add_null() : csv.add_text(cell);
    csv.end_row();
  };
  const auto print_entry = [&print](const client::JournalEntry& entry) {
    print({entry.happened_at, entry.event, entry.role, describe_kind(entry), describe_scopes(entry),
           entry.years.empty() ? "" : describe_years(entry.years), entry.valid_until, entry.signed_on,
           entry.giver, entry.done_by, to_hex(entry.recipient), to_hex(entry.consent_id)});
  };
  print({"time", "event", "role", "kind", "scopes", "years", "until", "signed", "giver", "by", "owner",
         "consent"});
  std::ranges::for_each(hers, print_entry);
  if (!arguments.has("--key")) server.read_journal(print_entry, role, owner);
  session.commit();
  output.finish();
  return kExitSuccess;
}

Command log_command() {
  return {"consent log",
          "Print the journal of consents as CSV: an owner's, a study's, or for an auditor all",
          {database_option(),
           Option::optional("--key", "FILE",
                            "An owner's secret key, for her own entries; it stays on this machine")
               .repeatable(),
           Option::optional("--role", "ROLE", "Only the entries about this role"),
           Option::optional("--identity", "ID", "Only the entries about this owner"),
           Option::optional("--params", "FILE", "The public parameters, for --identity")},
          "ibeet consent log --db clinic --key alice.key",
          show_log};
}

}  // namespace

Commands consent_commands() {
  Command syncing{
      "consent sync",
      "Make a role's consents those of a registrar's list, and add missing keys",
      {Option::required("LIST", "", "CSV with the column owner, and any of scopes, years, until and signed"),
       database_option(),
       Option::required("--registrar", "FILE", "The registrar key; it stays on this machine"),
       Option::required("--to", "ROLE", "The role, spelled as in pg_roles"),
       Option::optional("--allow-withdrawals", "N",
                        "How many owners may lose consent; default: a tenth, or two"),
       Option::flag("--ignore-other-columns", "Accept a list that has more columns, such as names"),
       Option::flag("--dry-run", "Say what would change, and change nothing")},
      "ibeet consent sync consents.csv --db clinic --registrar clinic.registrar --to office",
      sync};
  add_file_options(syncing);
  add_convention_options(syncing);
  return {
      {"consent", "Keep consents in step with signed forms, and read their journal", {}, syncing.example, {}},
      reading_keys(syncing),
      reading_keys(log_command())};
}

}  // namespace ibeet::cli
