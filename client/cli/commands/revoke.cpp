#include "cli/commands/all.h"
#include "cli/files/io.h"
#include "cli/options/consent.h"
#include "cli/session.h"
#include "ibeet/client/consent.h"
#include "ibeet/ibeet.h"

namespace ibeet::cli {
namespace {

// Returns what it was for.
std::string revoke_owners(const Arguments& arguments, const client::Database& database,
                          const std::string& role, size_t& withdrawn) {
  size_t wider = 0;
  const auto withdraw = [&](const SecretKey& key, const std::vector<std::string>& labels) {
    client::ConsentDatabase server(database);
    const ConsentReply reply = OwnersConsents(server, key, role).withdraw(labels);
    withdrawn += reply.ended;
    wider += labels.empty() ? 0 : reply.ended_whole;
  };
  // An older extension knows no other proof than the trapdoor.
  const bool sends_trapdoors = !database.has_limited_consent() && !arguments.has("--no-trapdoor");
  const auto withdraw_whole = [&](const SecretKey& key) {
    if (!sends_trapdoors) return withdraw(key, {});
    withdrawn += database.revoke(trapdoor1(key), role);
  };
  const ChosenOwners chosen = for_each_owner(arguments, withdraw_whole, withdraw);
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
  std::string covered;
  if (arguments.has("--ciphertext")) {
    const ChosenValues chosen = chosen_values(arguments, database, true);
    for (const ValueTrapdoor& trapdoor : chosen.trapdoors) withdrawn += database.revoke(trapdoor, role);
    covered = count_of(chosen.trapdoors.size(), "value");
  } else {
    covered = revoke_owners(arguments, database, role, withdrawn);
  }
  // Success for a misspelt role would leave the owner believing that the consent has ended.
  if (withdrawn == 0) require_role(database, role, "nothing was withdrawn");
  const std::string summary = "Withdrew " + count_of(withdrawn, "consent") + " from " +
                              database.quoted(role) + ", for " + covered + ".";
  session.commit();
  print_line(summary);
  return kExitSuccess;
}

}  // namespace

Command revoke_command() {
  return {"revoke", "Withdraw a consent given with grant",
          consent_options({Option::optional("--from", "ROLE", "The role, spelled as in pg_roles"),
                           Option::optional("--to", "ROLE", "The same as --from")}),
          "ibeet revoke --db clinic --key alice.key --from health_office", run_revoke};
}

}  // namespace ibeet::cli
