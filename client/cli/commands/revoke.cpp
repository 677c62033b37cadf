#include <ctime>
#include <set>

#include "cli/commands/all.h"
#include "cli/files/io.h"
#include "cli/options/consent.h"
#include "cli/output/preview.h"
#include "cli/session.h"
#include "ibeet/client/consent.h"
#include "ibeet/ibeet.h"

namespace ibeet::cli {
namespace {

// The server takes the day of a withdrawal in the session's time zone, and hers may be ahead of that.
void use_later_time_zone(const client::Database& database) {
  const std::time_t now = std::time(nullptr);
  std::tm local{};
  if (localtime_r(&now, &local) == nullptr) return;
  client::execute(database.transaction(), R"(
    SELECT pg_catalog.set_config('TimeZone', ($1::pg_catalog.float8 OPERATOR(pg_catalog./) 3600)::pg_catalog.text, true)
    WHERE $1::pg_catalog.float8 OPERATOR(pg_catalog.>) pg_catalog.date_part('timezone', pg_catalog.now()))",
                  local.tm_gmtoff);
}

std::set<std::string> scopes_in_force(const OwnersConsents& hers) {
  std::set<std::string> scopes;
  for (const StoredConsent& stored : hers.list()) {
    for (size_t part = 0; part < stored.consent.terms().scopes.size(); ++part) {
      if (stored.is_in_force[part]) scopes.insert(stored.consent.terms().scopes[part]);
    }
  }
  return scopes;
}

// Returns what it was for. `still_shared` gets the scopes of owners for whom the named ones ended nothing.
std::string revoke_owners(const Arguments& arguments, const client::Database& database,
                          const std::string& role, size_t& withdrawn, std::set<std::string>& still_shared) {
  size_t wider = 0;
  const auto withdraw = [&](const SecretKey& key, const std::vector<std::string>& labels) {
    client::ConsentDatabase server(database);
    const OwnersConsents hers(server, key, role);
    const ConsentReply reply = hers.withdraw(labels);
    withdrawn += reply.ended;
    wider += labels.empty() ? 0 : reply.ended_whole;
    if (!labels.empty() && reply.ended == 0) still_shared.merge(scopes_in_force(hers));
  };
  const auto withdraw_if_labels = [&](const SecretKey& key, std::vector<std::string> names) {
    if (!database.has_limited_consent()) return;
    client::ConsentDatabase server(database);
    const std::set<std::string> shared = scopes_in_force(OwnersConsents(server, key, role));
    std::erase_if(names, [&shared](const std::string& name) { return !shared.contains(name); });
    if (!names.empty()) withdraw(key, names);
  };
  use_later_time_zone(database);
  // An older extension knows no other proof than the trapdoor.
  const bool sends_trapdoors = !database.has_limited_consent() && !arguments.has("--no-trapdoor");
  const auto withdraw_whole = [&](const SecretKey& key) {
    if (!sends_trapdoors) return withdraw(key, {});
    withdrawn += database.revoke(trapdoor1(key), role);
  };
  const ChosenOwners chosen = for_each_owner(arguments, withdraw_whole, withdraw, withdraw_if_labels);
  if (sends_trapdoors) notice("the database's extension is older than 1.2, so it was shown the trapdoors");
  if (wider != 0) {
    notice("that includes " + count_of(wider, "consent") +
           " with no scopes, which cannot be narrowed. Grant again what is to stay shared");
  }
  return chosen.describe();
}

int run_revoke(const Arguments& arguments) {
  require_ciphertext_for(arguments, {"--tag-key"});
  arguments.require_one_of("--from", "--to");
  const std::string& role = arguments.get(arguments.has("--from") ? "--from" : "--to");

  Session session(arguments);
  const client::Database& database = session.database();
  size_t withdrawn = 0;
  std::set<std::string> still_shared;
  std::string covered;
  if (arguments.has("--ciphertext")) {
    const ChosenValues chosen = chosen_values(arguments, database, true);
    for (const ValueTrapdoor& trapdoor : chosen.trapdoors) withdrawn += database.revoke(trapdoor, role);
    covered = count_of(chosen.trapdoors.size(), "value");
  } else {
    covered = revoke_owners(arguments, database, role, withdrawn, still_shared);
  }
  // Success for a misspelt role would leave the owner believing that the consent has ended.
  if (withdrawn == 0) require_role(database, role, "nothing was withdrawn");
  const std::string summary = "Withdrew " + count_of(withdrawn, "consent") + " from " +
                              database.quoted(role) + ", for " + covered + ".";
  session.commit();
  print_line(summary);
  if (withdrawn != 0 || still_shared.empty()) return kExitSuccess;
  std::string names;
  for (const std::string& scope : still_shared) names += (names.empty() ? "" : ", ") + quoted_identity(scope);
  notice("no consent has that scope, so it may be misspelt. Still shared: " + names);
  return kExitFailure;
}

}  // namespace

Command revoke_command() {
  return {"revoke", "Withdraw a consent given with grant",
          consent_options({Option::optional("--from", "ROLE", "The role, spelled as in pg_roles"),
                           Option::optional("--to", "ROLE", "The same as --from")}),
          "ibeet revoke --db clinic --key alice.key --from health_office", run_revoke};
}

}  // namespace ibeet::cli
