#include "server/barring/barred.h"

#include "cache/bounded_cache.h"
#include "glue/transaction_local.h"
#include "server/base/settings.h"

namespace ibeet::pg {
namespace {

NamedLock consents_lock(LOCKMODE mode) { return {kBarred.table, bytes_of("consents"), mode}; }
NamedLock writers_lock(LOCKMODE mode) { return {kBarred.table, bytes_of("writers"), mode}; }

// A rollback to a savepoint lets go of the lock, so they last for a subtransaction within a statement.
struct Checks {
  std::pair<SubTransactionId, TimestampTz> made_in{InvalidSubTransactionId, 0};
  bool has_bars = false;
  BoundedCache<RecipientId, bool> is_barred{cache_budget() / 16};
  bool is_barring = false;
};

Checks& current_checks() {
  Checks& checks = TransactionLocal<Checks>::get();
  const std::pair now{GetCurrentSubTransactionId(), GetCurrentStatementStartTimestamp()};
  if (checks.made_in == now) return checks;
  const bool has_table = has_release_1_2();
  if (has_table) writers_lock(RowExclusiveLock).take();  // the strongest that a standby allows
  checks.has_bars = has_table && has_row(kBarred, SnapshotSelf, {});
  checks.is_barred.clear();
  checks.made_in = now;
  return checks;
}

}  // namespace

bool is_barred(const RecipientId& recipient) {
  return has_release_1_2() && has_row(kBarred, SnapshotSelf, {recipient});
}

void throw_barred() {
  throw SqlError{kBarredState, "the identity is barred from this database",
                 "Its owner was erased, or has moved to a new identity."};
}

void hold_off_bars() {
  if (has_release_1_2()) consents_lock(ShareLock).take();
}

void hold_off_consents() {
  consents_lock(ExclusiveLock).take();
  Checks& checks = TransactionLocal<Checks>::get();
  checks.made_in = {InvalidSubTransactionId, 0};
  checks.is_barring = true;
}

bool has_bars() { return current_checks().has_bars; }

bool admits_values_of(const RecipientId& recipient) {
  Checks& checks = current_checks();
  if (!checks.has_bars) return true;
  if (const bool* known = checks.is_barred.find(recipient)) return !*known;
  const ScratchMemory memory;
  return !checks.is_barred.put(recipient, is_barred(recipient));
}

void refuse_values_if_barred(const RecipientId& recipient) {
  if (!admits_values_of(recipient)) throw_barred();
}

void await_writers() {
  if (TransactionLocal<Checks>::get().is_barring) {
    throw SqlError{ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE, "writers cannot see this transaction's bar yet",
                   "Commit first."};
  }
  writers_lock(ShareLock).await_holders();
}

}  // namespace ibeet::pg
