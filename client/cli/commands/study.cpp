#include "cli/commands/all.h"
#include "cli/files/io.h"
#include "cli/files/key_file.h"
#include "cli/files/key_output.h"
#include "cli/files/unlocking.h"
#include "cli/options/consent.h"
#include "cli/session.h"
#include "ibeet/client/consent.h"

namespace ibeet::cli {
namespace {

std::optional<StudyKey> read_study_key(const Arguments& arguments) {
  return arguments.has("--study") ? std::optional(read_one<StudyKey>(arguments.get("--study")))
                                  : std::nullopt;
}

// The role of the study that the key unseals, or else --role.
std::string role_of(const std::optional<StudyKey>& key, const Arguments& arguments,
                    const client::Database& database) {
  if (!key) return arguments.get("--role");
  std::string role = database.use_study(*key);
  if (role == arguments.get_or("--role", role)) return role;
  throw std::runtime_error("--study is the key of role " + database.quoted(role) + ", not of --role");
}

// In this order, since consents that are sealed to a lost key are lost.
void save_and_commit(const StudyKey& key, KeyOutput& file, Session& session) {
  file.write(key.expose_secret_bytes());
  file.finish();
  session.commit();
}

// Standard output may be the key's file.
void report(const Arguments& arguments, const std::string& summary) {
  arguments.get("--out") == "-" ? notice(summary) : print_line(summary);
}

int create(const Arguments& arguments) {
  const std::string& role = arguments.get("--role");
  KeyOutput file(arguments.get("--out"));
  file.set_passphrase(new_passphrase(arguments));
  const StudyKey key = StudyKey::generate();
  Session session(arguments);
  const uint64_t sealed = session.database().create_study(role, key);
  const std::string summary = "Created the study of role " + session.database().quoted(role) +
                              ", and sealed " + count_of(sealed, "consent") +
                              ". Keep its key apart from the database's backups.";
  save_and_commit(key, file, session);
  report(arguments, summary);
  if (sealed != 0) {
    notice(
        "their trapdoors remain in older backups and WAL, and in the tables' files until a superuser runs "
        "VACUUM FULL ibeet_data.identity_grants, ibeet_data.value_grants, ibeet_data.limited_keys");
  }
  return kExitSuccess;
}

int refresh(const Arguments& arguments) {
  const std::optional<StudyKey> key = read_study_key(arguments);
  Session session(arguments);
  const std::string role = role_of(key, arguments, session.database());
  const client::Database::Openings openings = session.database().refresh_study(role);
  const std::string summary = "Role " + session.database().quoted(role) + " has the openings of " +
                              count_of(openings.kept, "capsule") + ", of which " +
                              std::to_string(openings.added) + " are new.";
  session.commit();
  print_line(summary);
  return kExitSuccess;
}

int rekey(const Arguments& arguments) {
  KeyOutput file(arguments.get("--out"));
  const std::optional<StudyKey> old_key = read_study_key(arguments);
  // A key that was locked stays so.
  const std::optional<Passphrase> chosen = new_passphrase(arguments);
  file.set_passphrase(chosen ? chosen : last_passphrase());
  const StudyKey key = StudyKey::generate();
  Session session(arguments);
  const std::string role = role_of(old_key, arguments, session.database());
  const uint64_t sealed = session.database().rekey_study(role, key);
  const std::string summary = "Sealed " + count_of(sealed, "consent") + " of role " +
                              session.database().quoted(role) +
                              " to the new key. The old key still opens older backups. \"ibeet study "
                              "refresh\" makes its queries fast again.";
  save_and_commit(key, file, session);
  report(arguments, summary);
  return kExitSuccess;
}

void require_study_or_role(const Arguments& arguments) {
  if (!arguments.has("--study") && !arguments.has("--role"))
    throw UsageError("--study or --role is required");
}

int status(const Arguments& arguments) {
  require_study_or_role(arguments);
  const std::optional<StudyKey> key = read_study_key(arguments);
  Session session(arguments);
  const std::string role = role_of(key, arguments, session.database());
  const client::ConsentDatabase::Status counts = client::ConsentDatabase(session.database()).status(role);
  if (counts.whole + counts.single_values + counts.limited == 0)
    require_role(session.database(), role, "it has no consents");
  for (const auto& [name, count] : {std::pair{"whole consents", counts.whole},
                                    {"single values", counts.single_values},
                                    {"limited consents", counts.limited},
                                    {"expired", counts.expired},
                                    {"capsules without keys", counts.capsules_without_keys},
                                    {"owners without keys", counts.owners_without_keys}}) {
    print_line(std::string(name) + ": " + std::to_string(count));
  }
  if (counts.capsules_without_keys != 0)
    notice(
        "counts are short until \"ibeet consent sync\", or each owner who grants again, adds the missing "
        "keys");
  return kExitSuccess;
}

int close(const Arguments& arguments) {
  require_study_or_role(arguments);
  const std::optional<StudyKey> key = read_study_key(arguments);
  Session session(arguments);
  const std::string role = role_of(key, arguments, session.database());
  const uint64_t ended = session.database().close_study(role);
  const std::string summary = "Closed the study of role " + session.database().quoted(role) + ", and ended " +
                              count_of(ended, "consent") + ". Destroy its key to void them in backups too.";
  session.commit();
  print_line(summary);
  return kExitSuccess;
}

}  // namespace

Commands study_commands() {
  const Option role_check = Option::optional("--role", "ROLE", "Refuse unless the study is this role's");
  Command creating{"study create",
                   "Give a role a study, and seal the consents that it has",
                   {database_option(), Option::required("--role", "ROLE", "The role, spelled as in pg_roles"),
                    Option::required("--out", "FILE", "New file for the study key")},
                   "ibeet study create --db clinic --role office --out office.study",
                   create};
  const Command refreshing{
      "study refresh",
      "Make a study's queries faster, after new consents or capsules",
      {database_option(), Option::required("--study", "FILE", "The study key"), role_check},
      "ibeet study refresh --db clinic --study office.study",
      refresh};
  const Command reporting{"study status",
                          "Count a role's consents, and the capsules for which they lack keys",
                          {database_option(), Option::optional("--study", "FILE", "The study key"),
                           Option::optional("--role", "ROLE", "Or else its role")},
                          "ibeet study status --db clinic --role office",
                          status};
  Command rekeying{"study rekey",
                   "Seal a study's consents to a new key",
                   {database_option(), Option::required("--study", "FILE", "Today's study key"), role_check,
                    Option::required("--out", "FILE", "New file for the new study key")},
                   "ibeet study rekey --db clinic --study office.study --out office-2.study",
                   rekey};
  const Command closing{
      "study close",
      "End a study and all consents to its role",
      {database_option(), Option::optional("--study", "FILE", "The study key"),
       Option::optional("--role", "ROLE", "Its role; enough for a superuser, if the key is lost")},
      "ibeet study close --db clinic --study office.study",
      close};
  add_locking_options(creating);
  add_locking_options(rekeying);
  return {
      {"study", "Seal a role's consents under a key that is not in the database", {}, creating.example, {}},
      creating,
      reading_keys(reporting),
      reading_keys(refreshing),
      reading_keys(rekeying),
      reading_keys(closing)};
}

}  // namespace ibeet::cli
