// All tables change in one statement, at whose end the foreign keys between them hold again. A writer who
// began before the bar may still commit rows of the old identity, so further transactions go back for those.
#include "owners/move.h"

#include <algorithm>

#include "input/cells/errors.h"
#include "owners/moved_table.h"
#include "src/pqxx_adapter.h"

namespace ibeet::owners {
namespace {

using client::Database;

// Below the server's default deadlock_timeout, so that it is the move that gives way.
constexpr std::chrono::milliseconds kLockWait{500};

std::vector<Bar> bars_for(std::span<const MovedTable> tables, const Move& move) {
  std::map<std::string, std::string> successors;
  for (const MovedTable& table : tables)
    successors.insert(table.successors().begin(), table.successors().end());
  for (const SecretKey& key : move.keys) {
    const Owner& owner = key.owner();
    successors[to_hex(owner.recipient)] = recipient_of(
        to_hex(owner.authority), move.new_identity + owner.identity.substr(move.identity.size()));
  }
  std::vector<Bar> bars;
  bars.reserve(successors.size());
  for (const auto& [old, successor] : successors) bars.push_back({old, false, "", successor});
  return bars;
}

// Whether the server knows that the new identity is hers: she was moved to it, perhaps by way of others.
bool is_resumed(std::span<const Bar> bars, std::span<const Bar> stored) {
  std::map<std::string, const Bar*> by_recipient;
  for (const Bar& each : stored) by_recipient[each.recipient] = &each;
  bool is_known = false;
  for (const Bar& wanted : bars) {
    if (by_recipient.contains(wanted.successor))
      input::refuse("the new identity was erased or moved, so the server refuses it");
    std::string last = wanted.recipient;
    for (size_t steps = 0; by_recipient.contains(last) && steps < stored.size(); ++steps) {
      if (by_recipient[last]->is_erased) input::refuse("this owner was erased");
      last = by_recipient[last]->successor;
    }
    if (last == wanted.recipient || last.empty()) continue;
    if (last != wanted.successor) input::refuse("this owner was moved to another identity than this one");
    is_known = true;
  }
  return is_known;
}

void refuse_merge(const Database& database, std::span<const MovedTable> tables, std::span<const Bar> bars) {
  Recipients successors;
  for (const Bar& each : bars) successors.insert(each.successor);
  if (count_capsules(database, successors) != 0 ||
      std::ranges::any_of(tables, &MovedTable::has_rows_of_new_identity))
    input::refuse("the new identity has values already. If it is the same person, give --merge-owners");
}

void move_rows(const Database& database, const plan::Plan& plan, std::span<const MovedTable> tables,
               const Move& move, MoveReport& report) {
  for (const MovedTable& table : tables) table.lock();
  ValueMover mover(move);
  std::vector<std::string> parameters;
  std::string updates;
  std::string all_changed = "true";
  for (size_t i = 0; i < tables.size(); ++i) {
    if (tables[i].is_all_hers()) tables[i].declare_identities({move.identity, move.new_identity});
    const TableUpdate update = tables[i].update(mover, parameters);
    if (update.rows == 0) continue;
    report.rows[plan.tables[i].name] += update.rows;
    report.values += update.values;
    const std::string name = "ibeet_moved_" + std::to_string(i);
    updates += (updates.empty() ? "WITH " : ", ") + name + " AS (" + update.sql + " RETURNING 1)";
    all_changed += " AND (SELECT pg_catalog.count(*) FROM " + name + ") OPERATOR(pg_catalog.=) " +
                   std::to_string(update.rows);
  }
  database.ensure_capsules(mover.capsules());
  if (!client::execute_with_texts(database.transaction(), updates + " SELECT " + all_changed,
                                  parameters)[0][0]
           .as<bool>())
    input::refuse("a trigger keeps some of her rows from changing");
  for (size_t i = 0; i < tables.size(); ++i) {
    if (!tables[i].is_all_hers()) continue;
    tables[i].declare_identities({move.new_identity});
    report.renamed_tables.push_back(plan.tables[i].name);
  }
}

// One transaction. With `is_last`, it also looks for what the plan does not cover.
MoveReport step(const Database& database, const plan::Plan& plan, const Move& move, bool is_last) {
  const std::vector<Bar> stored = stored_bars(database);
  database.transaction().exec("SET LOCAL DateStyle = ISO; SET LOCAL TimeZone = 'UTC'; SAVEPOINT ibeet_move");
  std::vector<MovedTable> tables;
  for (const plan::Table& table : plan.tables) tables.emplace_back(database, table, move);
  const std::vector<Bar> bars = bars_for(tables, move);
  if (!is_resumed(bars, stored) && !move.merges_owners) refuse_merge(database, tables, bars);

  MoveReport report;
  move_rows(database, plan, tables, move, report);
  database.transaction().exec("SET CONSTRAINTS ALL IMMEDIATE");
  const Recipients recipients = recipients_in(bars, false);
  report.consents = move.is_dry ? count_consents(database, recipients) : bar(database, bars);
  if (is_last && (move.is_dry || report.rows.empty())) report.left = find_values(database, recipients);
  if (move.is_dry) database.transaction().exec("ROLLBACK TO ibeet_move");
  return report;
}

}  // namespace

MoveReport move_owner(pqxx::connection& connection, const plan::Plan& plan, const Move& move) {
  const Patience patience{move.patience, kLockWait};
  MoveReport whole;
  if (!persevere(connection, patience, [&](const Database& database) {
        whole = step(database, plan, move, move.is_dry);
        return true;
      })) {
    throw std::runtime_error(
        "nothing was changed, because other transactions kept her rows locked. Rerun when they have ended");
  }
  if (move.is_dry) return whole;

  const bool have_writers_ended = await_writers(connection, move.patience);
  MoveReport late;
  const auto work = [&](const Database& database) {
    late = step(database, plan, move, true);
    return late.rows.empty();
  };
  const auto count_step = [&] {
    for (const auto& [table, rows] : late.rows) whole.rows[table] += rows;
    whole.values += late.values;
    whole.left = late.left;
  };
  whole.is_busy = !persevere(connection, patience, work, count_step) || !have_writers_ended;
  return whole;
}

}  // namespace ibeet::owners
