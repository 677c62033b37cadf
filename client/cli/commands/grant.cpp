#include <future>

#include "cli/commands/all.h"
#include "cli/files/io.h"
#include "cli/options/consent.h"
#include "cli/output/preview.h"
#include "cli/session.h"
#include "ibeet/client/consent.h"
#include "ibeet/ibeet.h"

namespace ibeet::cli {
namespace {

struct Expiry {
  std::optional<Instant> time;
  std::string text;  // in a form that no setting can read differently
};

// The server's reading of --until.
Expiry resolve_expiry(pqxx::transaction_base& transaction, const std::string& until) {
  const pqxx::result result = client::execute(transaction, R"(
    SELECT pg_catalog.to_char(t, 'YYYY-MM-DD HH24:MI:SS OF'), t OPERATOR(pg_catalog.>) pg_catalog.now(),
           CASE WHEN pg_catalog.isfinite(t) THEN (EXTRACT(epoch FROM t) OPERATOR(pg_catalog.*) 1000000)::bigint END
    FROM (SELECT $1::pg_catalog.timestamptz) until(t))",
                                              until);
  if (!result[0][1].as<bool>()) throw UsageError("--until is in the past; to end a consent now, use revoke");
  if (result[0][0].is_null()) return {std::nullopt, "with no expiry"};
  return {Instant(std::chrono::microseconds(result[0][2].as<int64_t>())),
          "until " + std::string(result[0][0].c_str())};
}

ConsentLimits limits_of(const Arguments& arguments) try {
  ConsentLimits limits{.is_standing = arguments.has("--standing")};
  if (arguments.has("--years")) limits.years = parse_years(arguments.get("--years"));
  return limits;
} catch (const Error& error) {
  throw UsageError(std::string("--years: ") + error.what());
}

// The server would read 03/04/2030 by its DateStyle, and consent could last a month too long.
void require_unambiguous(const std::string& until) {
  const bool starts_with_year = until.find_first_not_of("0123456789") == 4 && until[4] == '-';
  if (starts_with_year || until == "infinity") return;
  throw UsageError("--until must start with the year, as in 2030-12-31 or '2030-12-31 18:00+01'");
}

// The next batch is read while the server takes the last one.
class WholeGrants {
 public:
  using Send = std::function<void(std::span<const Trapdoor>)>;
  explicit WholeGrants(Send send) : send_(std::move(send)) {}

  void add(Trapdoor trapdoor) {
    constexpr size_t kBatchBytes = size_t{1} << 20;
    batch_.push_back(std::move(trapdoor));
    if (batch_.size() * batch_.back().expose_secret_bytes().size() >= kBatchBytes) start();
  }

  // The connection is free afterwards.
  void finish() {
    if (!batch_.empty()) start();
    if (sent_.valid()) sent_.get();
  }

 private:
  void start() {
    if (sent_.valid()) sent_.get();
    sent_ = std::async(std::launch::async, [this, full = std::exchange(batch_, {})] { send_(full); });
  }

  Send send_;
  std::vector<Trapdoor> batch_;
  std::future<void> sent_;
};

struct Granted {
  std::string what;  // "3 identities"
  bool has_trapdoors = true;
};

Granted grant_owners(const Arguments& arguments, const client::Database& database,
                     const ConsentLimits& limits, const WholeGrants::Send& send) {
  WholeGrants whole(send);
  const auto grant_limited = [&](const SecretKey& key, const std::vector<std::string>& labels) {
    whole.finish();
    client::ConsentDatabase server(database);
    ConsentLimits own = limits;
    own.scopes = labels;
    if (!arguments.has("--dry-run")) OwnersConsents(server, key, arguments.get("--to")).grant(own);
  };
  const auto grant_whole = [&](const SecretKey& key) {
    if (!limits.years.empty())
      throw UsageError("--years needs the scopes of labelled values, with --scope or --label");
    arguments.has("--no-trapdoor") ? grant_limited(key, {}) : whole.add(trapdoor1(key));
  };
  const ChosenOwners chosen = for_each_owner(arguments, grant_whole, grant_limited);
  whole.finish();
  if (chosen.by_scope.size() > 1 && !arguments.has("--scope") && !arguments.has("--all-scopes")) {
    notice("the keys are for " + count_of(chosen.by_scope.size(), "scope") +
           ", and the consent is for them all; --scope chooses");
  }
  if (limits.is_standing && chosen.by_label != 0) {
    notice(
        "with --standing the server gets the trapdoor, which opens all of an owner's tags, past and future. "
        "Only the server enforces the scopes and years");
  }
  return {chosen.describe() + (limits.years.empty() ? "" : " in " + describe_years(limits.years)),
          limits.is_standing || (!chosen.by_scope.empty() && !arguments.has("--no-trapdoor"))};
}

template <class Grant>
std::string grant_values(const Arguments& arguments, const client::Database& database,
                         const Grant& grant_one) {
  const std::optional<size_t> expected = expected_values(arguments);
  const ChosenValues chosen = chosen_values(arguments, database, arguments.has("--all-scopes"));
  std::vector<PreviewLine> lines;
  lines.reserve(chosen.by_identity.size());
  for (const auto& [identity, values] : chosen.by_identity) lines.push_back({identity, values});
  notice("the consent is for " + describe_values(std::move(lines)));
  if (chosen.trapdoors.size() > expected.value_or(SIZE_MAX))
    throw std::runtime_error("that is more than --expect allows, so nothing was granted");
  for (const ValueTrapdoor& trapdoor : chosen.trapdoors) grant_one(trapdoor);
  return count_of(chosen.trapdoors.size(), "value");
}

int run_grant(const Arguments& arguments) {
  require_ciphertext_for(arguments, {"--tag-key", "--expect"});
  arguments.forbid_both("--scope", "--all-scopes");
  arguments.forbid_both("--standing", "--no-trapdoor");
  for (const char* limit : {"--years", "--standing"}) arguments.forbid_both("--ciphertext", limit);
  ConsentLimits limits = limits_of(arguments);
  const std::string& role = arguments.get("--to");
  const std::string until = arguments.get_or("--until", "infinity");
  require_unambiguous(until);
  const bool is_dry = arguments.has("--dry-run");

  Session session(arguments);
  const client::Database& database = session.database();
  const Expiry expiry = resolve_expiry(database.transaction(), until);
  limits.until = expiry.time;
  const auto give = [&](const auto& trapdoors) {
    if (!is_dry) database.grant(trapdoors, role, until);
  };
  const Granted granted = arguments.has("--ciphertext") ? Granted{grant_values(arguments, database, give)}
                                                        : grant_owners(arguments, database, limits, give);
  const std::string summary = (is_dry ? "Would grant " : "Granted ") + database.quoted(role) +
                              " consent for " + granted.what + ", " + expiry.text + ".";
  const std::string exposure =
      describe_exposure(database, role, granted.has_trapdoors ? "trapdoors" : "keys");
  session.commit();
  print_line(summary);
  if (!exposure.empty()) notice(exposure);
  return kExitSuccess;
}

}  // namespace

Command grant_command() {
  Command command{
      "grant", "Let a database role test the keys' values for equality",
      consent_options(
          {Option::required("--to", "ROLE", "The role, spelled as in pg_roles"),
           Option::optional("--until", "TIME", "When the consent ends, year first; default: never"),
           Option::optional("--years", "YEARS", "Only labelled values of these years, as in 2024-2025"),
           Option::flag("--standing", "Hand over the trapdoor too, so that new capsules need no keys")}),
      "ibeet grant --db clinic --key alice.key --to health_office --until 2030-12-31\n"
      "ibeet grant --db clinic --key alice.key --to health_office --scope visits.dx --years 2024-2025",
      run_grant};
  add_preview_options(command);
  return command;
}

}  // namespace ibeet::cli
