// A sweep rewrites stripes of pages in short transactions. Writers move rows meanwhile, also from ahead of it
// to behind it, so only a survey of the whole column in one snapshot can say that nothing is left. The two
// alternate, each sweep taking the stripes where the last survey found work.
#include "ibeet/client/rotation.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "array_parameter.h"
#include "column_claims.h"
#include "locks.h"
#include "pqxx_adapter.h"
#include "rotation_encryptor.h"
#include "rotation_merges.h"
#include "rotation_rows.h"

namespace ibeet::client {
namespace {

constexpr std::chrono::milliseconds kPauseBetweenSweeps{200};

// Whatever the session's default is: under a stricter level, a writer's update would abort a batch.
// Compiling a scan of each partition would take longer than running it.
template <class Work>
auto in_transaction(pqxx::connection& connection, const Work& work) {
  pqxx::work transaction(connection);
  transaction.exec("SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL jit = off");
  if constexpr (std::is_void_v<decltype(work(Database(transaction)))>) {
    work(Database(transaction));
    transaction.commit();
  } else {
    auto result = work(Database(transaction));
    transaction.commit();
    return result;
  }
}

void add_to(RotationPlan& plan, CiphertextView old, const Pending& pending) {
  RotationPlan::Move& move = plan.by_identity[pending.key->owner().identity];
  if (move.values++ == 0) move.first_destination = pending.identity;
  move.has_other_destinations |= move.first_destination != pending.identity;
  ++plan.values;
  if (pending.tag_key != nullptr && !old.has_keyed_tag()) ++plan.newly_keyed;
}

void add_row_to(RotationPlan& plan, const StoredValue& value, const Pending& pending) {
  add_to(plan, value.ciphertext, pending);
  for (const Pending& companion : pending.companions)
    add_to(plan, value.companions.at(companion.companion_place), companion);
}

class Rotator {
 public:
  Rotator(pqxx::connection& connection, std::vector<SecretKey> keys, const Rotation& rotation)
      : connection_(&connection),
        rotation_(&rotation),
        declaration_(in_transaction(
            connection,
            [&](const Database& database) { return RotatedDeclaration(database, rotation, keys); })),
        mover_(declaration_, rotation, keys),
        merges_(declaration_, rotation),
        judge_(std::move(keys), rotation),
        column_(in_transaction(connection, [&](const Database& database) {
          return StoredColumn(database, rotation, declaration_);
        })) {}

  RotationReport run() {
    using Clock = std::chrono::steady_clock;
    std::vector<Stripe> stripes_with_work =
        in_transaction(*connection_, [&](const Database& database) { return column_.stripes(database); });
    if (rotation_->on_plan || rotation_->most_values || merges_.guards()) {
      RotationPlan plan;
      RotationReport report = survey(stripes_with_work, &plan);
      in_transaction(*connection_, [&](const Database& database) { merges_.finish(database, plan); });
      if (rotation_->on_plan && !rotation_->on_plan(plan)) return report;
      require_expected(plan.values);
      if (!report.left.contains(Obstacle::busy)) return settled(report);
    }
    uint64_t fewest_busy = UINT64_MAX;
    Clock::time_point deadline;
    while (true) {
      for (const Stripe stripe : stripes_with_work) sweep(stripe);
      RotationReport report = survey(stripes_with_work);
      const auto busy = report.left.find(Obstacle::busy);
      if (busy == report.left.end()) return settled(report);
      if (busy->second.count < fewest_busy) {
        fewest_busy = busy->second.count;
        deadline = Clock::now() + rotation_->patience;
      }
      if (Clock::now() >= deadline) return report;
      std::this_thread::sleep_for(kPauseBetweenSweeps);
    }
  }

 private:
  // What one transaction stores.
  struct Update {
    UsedCapsules used;
    std::vector<Replacement> replacements;
    size_t bytes = 0;
  };

  RotationReport settled(RotationReport report) {
    in_transaction(*connection_, [this](const Database& database) { declaration_.settle(database); });
    return report;
  }

  std::vector<Verdict> judge(const Database& database, const std::vector<StoredValue>& values) {
    std::vector<Verdict> verdicts = judge_.judge(database, values);
    for (size_t i = 0; i < values.size(); ++i) mover_.judge(database, values[i], verdicts[i]);
    return verdicts;
  }

  void require_expected(uint64_t values) const {
    if (values <= rotation_->most_values.value_or(values)) return;
    throw Error(ErrorCode::invalid_argument, "the column has more values to rotate than the " +
                                                 std::to_string(rotation_->most_values.value_or(0)) +
                                                 " that were expected");
  }

  void sweep(Stripe stripe) {
    for (const RowSet& rows : in_transaction(
             *connection_, [&](const Database& database) { return column_.list(database, stripe); })) {
      std::vector<StoredValue> values;
      const std::vector<Verdict> verdicts = in_transaction(*connection_, [&](const Database& database) {
        values = column_.read(database, rows);
        return judge(database, values);
      });
      Update update;
      for (size_t i = 0; i < values.size(); ++i) {
        if (const auto* pending = std::get_if<Pending>(&verdicts[i])) replace(values[i], *pending, update);
        if (update.bytes + update.used.bytes >= kStatementBytes ||
            update.replacements.size() >= rotation_->batch_rows)
          store(std::exchange(update, {}));
      }
      if (!update.replacements.empty()) store(update);
    }
  }

  void replace(const StoredValue& old, const Pending& pending, Update& update) {
    Replacement replacement{&old, reencrypt(old.ciphertext, pending, update), pending.new_owner};
    update.bytes += replacement.fresh.bytes().size();
    for (const Pending& companion : pending.companions) {
      Ciphertext fresh = reencrypt(old.companions.at(companion.companion_place), companion, update);
      update.bytes += fresh.bytes().size();
      replacement.companions.emplace(companion.companion_place, std::move(fresh));
    }
    update.replacements.push_back(std::move(replacement));
  }

  Ciphertext reencrypt(CiphertextView view, const Pending& pending, Update& update) {
    if (rotation_->most_values) {
      passed_on_.emplace(view.capsule_id(), view.nonce());
      require_expected(passed_on_.size());
    }
    return reencryptor_.encrypt(view, pending, update.used);
  }

  void store(const Update& update) {
    if (!std::exchange(has_widened_, true))
      in_transaction(*connection_, [this](const Database& database) { declaration_.widen(database); });
    try {
      rotated_ += in_transaction(*connection_, [&](const Database& database) {
        if (rotation_->writer_key || rotation_->repacks) take_turn_for_capsules(database);
        database.ensure_capsules(update.used.capsules);
        return column_.replace(database, update.replacements);
      });
    } catch (const pqxx::transaction_rollback&) {
      // A row moved to another partition, or a trigger deadlocked. The survey will find these values again.
    }
    if (rotation_->on_progress) rotation_->on_progress(rotated_);
  }

  bool has_writer_of_old_values() {
    return std::ranges::any_of(in_transaction(*connection_,
                                              [&](const Database& database) {
                                                return claims_on(database, rotation_->table,
                                                                 rotation_->column);
                                              }),
                               [this](const Claimed& written) { return judge_.would_change(written); });
  }

  RotationReport survey(std::vector<Stripe>& stripes_with_work, RotationPlan* plan = nullptr) {
    RotationReport report;
    report.rotated = rotated_;
    // Before the snapshot, which then has the rows of any writer that is missed here.
    report.has_open_writer = has_writer_of_old_values();
    if (report.has_open_writer) report.left[Obstacle::busy] = {};

    pqxx::work transaction(*connection_);
    transaction.exec("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; SET LOCAL jit = off");
    column_.pin(transaction);
    const Database database(transaction);

    stripes_with_work.clear();
    for (const Stripe stripe : column_.stripes(database)) {
      bool has_work = false;
      for (const RowSet& rows : column_.list(database, stripe))
        has_work |= tally(database, rows, report, plan);
      if (has_work) stripes_with_work.push_back(stripe);
    }
    transaction.commit();
    return report;
  }

  // True if a sweep has work among these rows.
  bool tally(const Database& database, const RowSet& rows, RotationReport& report, RotationPlan* plan) {
    const std::vector<StoredValue> values = column_.read(database, rows);
    const std::vector<Verdict> verdicts = judge(database, values);
    bool has_work = false;
    for (size_t i = 0; i < values.size(); ++i) {
      if (plan != nullptr) merges_.add(values[i], verdicts[i]);
      if (const auto* done = std::get_if<Done>(&verdicts[i])) {
        ++report.done;
        report.tag_key_unchecked += done->tag_key_unchecked ? 1 : 0;
        continue;
      }
      const auto* pending = std::get_if<Pending>(&verdicts[i]);
      if (pending != nullptr && plan != nullptr) {
        add_row_to(*plan, values[i], *pending);
        plan->moves_shifted_dates |= pending->new_owner && declaration_.shifts_dates();
      }
      const auto* obstacle = std::get_if<Obstacle>(&verdicts[i]);
      has_work |= obstacle == nullptr;
      RotationReport::Left& left = report.left[obstacle != nullptr ? *obstacle : Obstacle::busy];
      if (left.count++ != 0) continue;
      left.first_ctid = values[i].place.ctid;
      left.first_table =
          execute(database.transaction(), "SELECT $1::pg_catalog.regclass", values[i].place.table_oid)[0][0]
              .c_str();
    }
    return has_work;
  }

  pqxx::connection* connection_;
  const Rotation* rotation_;
  RotatedDeclaration declaration_;
  bool has_widened_ = false;
  RowMover mover_;
  OwnerMerges merges_;
  RotationJudge judge_;
  StoredColumn column_;
  Reencryptor reencryptor_{*rotation_};
  std::set<std::pair<CapsuleId, Nonce>> passed_on_;  // only if their number is limited
  uint64_t rotated_ = 0;
};

}  // namespace

RotationReport rotate(pqxx::connection& connection, std::vector<SecretKey> keys, const Rotation& rotation) {
  return Rotator(connection, std::move(keys), rotation).run();
}

}  // namespace ibeet::client
