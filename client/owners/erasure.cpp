#include "owners/erasure.h"

#include <algorithm>

#include "ibeet/scope.h"
#include "src/declaration.h"

namespace ibeet::owners {
namespace {

using client::Database;
using client::execute;
using client::Texts;

// Long enough for autovacuum to give way.
constexpr std::chrono::seconds kLockWait{2};

template <class... Parameters>
pqxx::result ask_catalog(const Database& database, const std::string& query,
                         const Parameters&... parameters) {
  database.transaction().exec("SET LOCAL search_path = pg_catalog, pg_temp");
  return execute(database.transaction(), query, parameters...);
}

std::string users_columns(const Database& database) {
  return "SELECT relation, column_name FROM " + database.qualified("ibeet_encrypted_columns") +
         "() JOIN pg_class ON oid = relation WHERE relnamespace <> 'ibeet_data'::regnamespace";
}

// What the declared tables say, as far as the role may read them.
Namesakes declared_names(const Database& database) {
  Namesakes names;
  for (const auto& table : ask_catalog(database, R"(
         SELECT tgrelid FROM pg_trigger
         WHERE tgname = 'ibeet_guard' AND tgparentid = 0 AND has_table_privilege(tgrelid, 'SELECT'))")) {
    const client::Declaration declared =
        client::declaration_of(database, table[0].c_str()).value_or(client::Declaration());
    for (const std::string& authority : declared.table.all("authorities"))
      names.authorities.insert(authority);
    for (const client::Fields& column : declared.columns) {
      for (const std::string& suffix : column.all("identity_suffixes")) {
        if (!suffix.empty()) names.scopes.insert(suffix.substr(1));
      }
    }
  }
  return names;
}

Findings pass(const Database& database, const Recipients& recipients, bool removes) {
  Findings findings;
  if (recipients.empty()) return findings;
  for (const auto& row : ask_catalog(
           database,
           "SELECT format('%s.%I', COALESCE(pg_partition_root(relation), relation), column_name), outcome, "
           "COALESCE(ciphertexts, 0) FROM " +
               database.qualified("ibeet_erase_values") + "($1, $2)",
           sql_array(recipients), removes))
    findings[{row[0].c_str(), row[1].c_str()}] += row[2].as<uint64_t>();
  return findings;
}

// One transaction of an erasure.
Erasure remove(const Database& database, const Recipients& recipients, bool may_take_capsules,
               bool skips_unreadable) {
  Erasure step{pass(database, recipients, true)};
  for (const auto& [finding, values] : step.values) {
    step.is_busy |= finding.is_removal() || finding.outcome == "locked";
    may_take_capsules &= skips_unreadable && finding.is_unreadable();
  }
  if (!may_take_capsules) return step;
  const pqxx::result counts = execute(
      database.transaction(), "SELECT * FROM " + database.qualified("ibeet_erase_capsules") + "($1, true)",
      sql_array(recipients));
  step.capsules = counts[0][1].as<uint64_t>();
  step.is_busy = step.capsules != counts[0][0].as<uint64_t>();
  return step;
}

}  // namespace

Recipients recipients_of(const Database& database, const std::string& identity,
                         std::span<const Params> authorities, std::span<const std::string> scopes) {
  Texts all_scopes = declared_names(database).scopes;
  std::erase_if(all_scopes,
                [&](const std::string& scope) { return identity.size() + scope.size() >= kMaxIdentitySize; });
  all_scopes.insert(scopes.begin(), scopes.end());
  Recipients recipients;
  for (const Params& params : authorities) {
    recipients.insert(to_hex(params.recipient(identity)));
    for (const std::string& scope : all_scopes)
      recipients.insert(to_hex(params.recipient(scoped_identity(identity, scope))));
  }
  return recipients;
}

Namesakes namesakes_of(const Database& database, const std::string& identity,
                       std::span<const Params> authorities, const Recipients& covered) {
  Namesakes likely = declared_names(database);
  likely.scopes.insert({"", "link"});
  for (const auto& column : ask_catalog(database, users_columns(database)))
    likely.scopes.emplace(column[1].c_str());
  for (const auto& row :
       ask_catalog(database, "SELECT encode(id, 'hex') FROM " + database.qualified("ibeet_authorities")))
    likely.authorities.emplace(row[0].c_str());
  Texts given;
  for (const Params& params : authorities) given.insert(to_hex(params.authority()));
  likely.authorities.insert(given.begin(), given.end());

  Namesakes found;
  for (const std::string& authority : likely.authorities) {
    for (const std::string& scope : likely.scopes) {
      const std::string name = std::string(identity).append(scope.empty() ? "" : "/").append(scope);
      if (name.size() > kMaxIdentitySize) continue;
      const std::string recipient = recipient_of(authority, name);
      if (covered.contains(recipient) || count_capsules(database, {recipient}) == 0) continue;
      given.contains(authority) ? found.scopes.insert(scope) : found.authorities.insert(authority);
    }
  }
  return found;
}

void add_predecessors(std::vector<Bar>& bars, std::span<const Bar> stored) {
  for (size_t before = 0; before != bars.size();) {
    before = bars.size();
    const Recipients erased = recipients_in(bars, true);
    for (const Bar& old : stored) {
      if (erased.contains(old.successor) && !erased.contains(old.recipient))
        bars.push_back({old.recipient, true, old.time, old.successor});
    }
  }
}

Recipients recipients_in(std::span<const Bar> bars, bool is_erased) {
  Recipients recipients;
  for (const Bar& each : bars) {
    if (each.is_erased == is_erased) recipients.insert(each.recipient);
  }
  return recipients;
}

Findings find_values(const Database& database, const Recipients& recipients) {
  return pass(database, recipients, false);
}

Erasure preview(const Database& database, std::span<const Bar> bars) {
  Recipients recipients = recipients_in(bars, true);
  Erasure found{find_values(database, recipients), count_capsules(database, recipients)};
  recipients.merge(recipients_in(bars, false));
  found.consents = count_consents(database, recipients);
  return found;
}

std::map<std::string, std::string> clear_columns(const Database& database) {
  std::map<std::string, std::string> columns;
  for (const auto& row : ask_catalog(database, "WITH encrypted AS (" + users_columns(database) + R"()
         SELECT COALESCE(pg_partition_root(attrelid), attrelid), quote_ident(attname) FROM pg_attribute
         WHERE attnum > 0 AND NOT attisdropped AND attrelid IN (SELECT relation FROM encrypted)
           AND (attrelid, attname) NOT IN (SELECT relation::oid, column_name FROM encrypted)
         GROUP BY 1, 2 ORDER BY min(attnum), 2)")) {
    std::string& list = columns[row[0].c_str()];
    list.append(list.empty() ? "" : ", ").append(row[1].c_str());
  }
  return columns;
}

Erasure erase(pqxx::connection& connection, std::span<const Bar> bars, std::chrono::milliseconds patience,
              bool skips_unreadable) {
  Erasure whole;
  if (!persevere(connection, {patience, kLockWait}, [&](const Database& database) {
        whole.consents = bar(database, bars);
        return true;
      })) {
    throw std::runtime_error(
        "nothing was changed, because another transaction is giving consent. Rerun when it has ended");
  }
  bool have_writers_ended = await_writers(connection, patience);

  Erasure step;
  const auto work = [&](const Database& database) {
    step = remove(database, recipients_in(bars, true), have_writers_ended, skips_unreadable);
    return !step.is_busy;
  };
  const auto is_removal = [](const auto& entry) { return entry.first.is_removal(); };
  const auto count_step = [&] {
    std::erase_if(whole.values, std::not_fn(is_removal));
    for (const auto& [finding, values] : step.values) whole.values[finding] += values;
    whole.capsules += step.capsules;
    // One may have copied what this step removed.
    if (have_writers_ended && std::ranges::any_of(step.values, is_removal))
      have_writers_ended = await_writers(connection, patience);
  };
  whole.is_busy = !persevere(connection, {patience, kLockWait}, work, count_step) || !have_writers_ended;
  whole.is_busy |= !erase_ended_consents(connection, bars);
  return whole;
}

}  // namespace ibeet::owners
