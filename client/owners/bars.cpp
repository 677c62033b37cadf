#include "owners/bars.h"

#include <algorithm>
#include <charconv>
#include <thread>

#include "ibeet/consent_messages.h"

namespace ibeet::owners {
namespace {

using client::Database;
using client::execute;

constexpr std::chrono::milliseconds kPause{100};
constexpr std::chrono::milliseconds kShortWait{500};

// A table that the catalog does not show is one that its writer is making.
std::set<std::string> writers_of_encrypted_tables(const Database& database) {
  database.transaction().exec("SET LOCAL search_path = pg_catalog, pg_temp");
  std::set<std::string> writers;
  for (const auto& row :
       database.transaction().exec(R"(
         SELECT virtualtransaction FROM pg_locks
         WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database()) AND granted
           AND locktype = 'relation' AND mode IN ('RowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')
           AND (relation NOT IN (SELECT oid FROM pg_class) OR relation IN (SELECT e.relation FROM )" +
                                   database.qualified("ibeet_encrypted_columns") + "() e))"))
    writers.emplace(row[0].c_str());
  return writers;
}

// Empty if it gave way to another transaction.
std::optional<bool> try_to_commit(pqxx::connection& connection, std::chrono::milliseconds lock_wait,
                                  const std::function<bool(const Database&)>& work) try {
  pqxx::work transaction(connection);
  transaction.exec("SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL jit = off");
  transaction.exec("SET LOCAL lock_timeout = " + std::to_string(lock_wait.count()));
  const bool result = work(Database(transaction));
  transaction.commit();
  return result;
} catch (const pqxx::transaction_rollback&) {
  return std::nullopt;
} catch (const pqxx::sql_error& error) {
  constexpr std::string_view kLockNotAvailable = "55P03";
  if (error.sqlstate() != kLockNotAvailable) throw;
  return std::nullopt;
}

}  // namespace

void require_bars(const Database& database) {
  if (database.has_limited_consent()) return;
  throw Error(ErrorCode::unsupported,
              "this needs release 1.2 of the extension; as a superuser, run ALTER EXTENSION ibeet UPDATE");
}

std::vector<Bar> stored_bars(const Database& database) {
  require_bars(database);
  std::vector<Bar> bars;
  for (const auto& row : database.transaction().exec(R"(
         SELECT pg_catalog.encode(recipient, 'hex'), reason,
           pg_catalog.to_char(barred_at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"'),
           pg_catalog.encode(successor, 'hex')
         FROM )" + database.qualified("ibeet_barred") +
                                                     "() ORDER BY barred_at, recipient"))
    bars.push_back(
        {row[0].c_str(), std::string_view(row[1].c_str()) == "erased", row[2].c_str(), row[3].c_str()});
  return bars;
}

uint64_t bar(const Database& database, std::span<const Bar> bars) {
  const auto unless_empty = [](const std::string& parameter) {
    return "CASE WHEN pg_catalog.length(" + parameter + "::pg_catalog.text) OPERATOR(pg_catalog.>) 0 THEN " +
           parameter + " END";
  };
  const std::string statement =
      "SELECT " + database.qualified("ibeet_bar") + "(pg_catalog.decode($1, 'hex'), $2, (" +
      unless_empty("$3") + ")::pg_catalog.timestamptz, pg_catalog.decode(" + unless_empty("$4") + ", 'hex'))";
  uint64_t consents = 0;
  for (const Bar& each : bars) {
    const std::string reason = each.is_erased ? "erased" : "moved";
    consents +=
        execute(database.transaction(), statement, each.recipient, reason, each.time, each.successor)[0][0]
            .as<uint64_t>();
  }
  return consents;
}

uint64_t count_consents(const Database& database, const Recipients& recipients) {
  return execute(database.transaction(),
                 "SELECT COALESCE(pg_catalog.sum(consents), 0) FROM "
                 "pg_catalog.unnest($1::pg_catalog.bytea[]) id, " +
                     database.qualified("ibeet_consents_of") + "(id)",
                 sql_array(recipients))[0][0]
      .as<uint64_t>();
}

uint64_t count_capsules(const Database& database, const Recipients& recipients) {
  return execute(database.transaction(),
                 "SELECT capsules FROM " + database.qualified("ibeet_erase_capsules") + "($1)",
                 sql_array(recipients))[0][0]
      .as<uint64_t>();
}

std::string recipient_of(const std::string& authority, std::string_view identity) {
  AuthorityId id{};
  if (authority.size() != 2 * id.size())
    throw Error(ErrorCode::malformed, "an authority's id has another size");
  for (size_t i = 0; i < id.size(); ++i) std::from_chars(&authority[2 * i], &authority[2 * i + 2], id[i], 16);
  return to_hex(recipient_under(id, identity));
}

std::string sql_array(const Recipients& recipients) {
  std::string items;
  for (const std::string& id : recipients) items.append(items.empty() ? "" : ",").append(R"(\\x)").append(id);
  return '{' + items + '}';
}

bool persevere(pqxx::connection& connection, Patience patience,
               const std::function<bool(const Database&)>& work, const std::function<void()>& on_commit) {
  using Clock = std::chrono::steady_clock;
  const auto attempt = [&] {
    const std::optional<bool> is_finished = try_to_commit(connection, patience.for_a_lock, work);
    if (is_finished && on_commit) on_commit();
    return is_finished.value_or(false);
  };
  if (attempt()) return true;
  const Clock::time_point deadline = Clock::now() + patience.in_all;
  while (!attempt()) {
    if (Clock::now() >= deadline) return false;
    std::this_thread::sleep_for(kPause);
  }
  return true;
}

bool erase_ended_consents(pqxx::connection& connection, std::span<const Bar> bars) {
  return persevere(connection, {{}, kShortWait}, [bars](const Database& database) {
    const auto has_rows = [&database](const Bar& each) {
      const std::string query =
          "SELECT FROM " + database.qualified("ibeet_consents_of") + "(pg_catalog.decode($1, 'hex'))";
      return !execute(database.transaction(), query, each.recipient).empty();
    };
    bool is_finished = true;
    for (const Bar& each : bars) {
      if (!has_rows(each)) continue;
      bar(database, {&each, 1});
      is_finished &= !has_rows(each);
    }
    return is_finished;
  });
}

bool await_writers(pqxx::connection& connection, std::chrono::milliseconds patience) {
  // The server knows those who asked it about bars. A writer of inline values need not have.
  const std::chrono::milliseconds half =
      std::clamp<std::chrono::milliseconds>(patience / 2, kShortWait, std::chrono::days(1));
  const bool have_asked_ended = persevere(connection, {{}, half}, [](const Database& database) {
    database.transaction().exec("SELECT " + database.qualified("ibeet_await_writers") + "()");
    return true;
  });
  std::optional<std::set<std::string>> open;
  return have_asked_ended && persevere(connection, {patience, kShortWait}, [&open](const Database& database) {
           const std::set<std::string> now = writers_of_encrypted_tables(database);
           if (!open) open = now;
           std::erase_if(*open, [&now](const std::string& writer) { return !now.contains(writer); });
           return open->empty();
         });
}

}  // namespace ibeet::owners
