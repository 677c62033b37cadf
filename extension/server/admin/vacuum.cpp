// ibeet_vacuum: removes the capsules that no stored value names, beside live writers.
//
// A value counts for as long as any transaction can see it, and so copy it. A writer that brings a new value
// locks its capsule, or stores another copy (capsule_store.h). So a capsule can go if this transaction has it
// locked, and a scan that began after that finds no value for it.
#include "server/base/replication.h"
#include "server/base/roles.h"
#include "server/base/table_change.h"
#include "server/columns/stored_values.h"
#include "server/consent/consent_tables.h"
#include "server/consent/kept_openings.h"
#include "server/consent/limited_keys.h"
#include "server/sealing/sealing.h"

namespace ibeet::pg {
namespace {

struct Copy {
  CapsuleId id;
  ItemPointerData place;
  size_t bytes;
  bool is_seal;
  bool is_spare;  // an earlier one has the same id
  bool is_named = false;
};

// In the order of their ids.
std::vector<Copy> stored_copies(Snapshot snapshot) {
  std::vector<Copy> copies;
  for (const bool is_seal : {false, true}) {
    scan(is_seal ? kSeals : kCapsules, snapshot, {}, [&](const Row& row) {
      const auto id = row.id<CapsuleId>("id");
      const size_t size = call([value = row["capsule"]] { return toast_raw_datum_size(value); }) - VARHDRSZ;
      copies.push_back(
          {id, *row.place(), size, is_seal, !is_seal && !copies.empty() && copies.back().id == id});
      return true;
    });
  }
  std::ranges::stable_sort(copies, {}, &Copy::id);
  return copies;
}

void mark_named(std::vector<Copy>& copies, bool needs_all_columns) {
  for (const EncryptedColumn& column : locked_columns()) {
    if (!column.is_readable && needs_all_columns) {
      throw SqlError{ERRCODE_OBJECT_IN_USE, describe_column(column) + " cannot be read from here",
                     "If its values need none of this database's capsules, give force."};
    }
    if (!column.is_readable) continue;
    SnapshotData snapshot = seen_by_anyone(column.table);
    scan_column(column, &snapshot, [&copies](CiphertextHead head) {
      if (head.is_inline()) return true;
      const CapsuleId id = head.capsule_id();
      auto copy = std::ranges::lower_bound(copies, id, {}, &Copy::id);
      for (; copy != copies.end() && copy->id == id; ++copy) copy->is_named = true;
      return true;
    });
  }
}

// A spare can go only while the first copy stays.
bool try_claim(const Copy& copy, Snapshot snapshot) {
  bool is_claimed = false;
  scan(copy.is_seal ? kSeals : kCapsules, snapshot, {copy.id}, [&](const Row& row) {
    ItemPointerData place = copy.place;
    if (!ItemPointerEquals(row.place(), &place)) return !copy.is_named || row.try_lock();
    is_claimed = row.try_lock(true);
    return false;
  });
  return is_claimed;
}

void erase(Copy copy) {
  static TableChange of_value("capsules", "DELETE FROM ibeet_data.capsules WHERE ctid = $1");
  static TableChange of_consent("seals", "DELETE FROM ibeet_data.seals WHERE ctid = $1");
  (copy.is_seal ? of_consent : of_value).run({&copy.place});
  if (!copy.is_named) try_erase_rows(kOpenings, {copy.id});
}

// Returns those that it removed.
std::vector<Copy> remove(const std::vector<Copy>& unused, Snapshot snapshot, bool needs_all_columns) {
  std::vector<Copy> removed;
  std::vector<Copy> claimed;
  for (const Copy& copy : unused) {
    const ScratchMemory memory;
    if (try_claim(copy, snapshot)) (copy.is_named ? removed : claimed).push_back(copy);
  }
  // Such a column may hold copies of values that are gone from all others.
  if (!claimed.empty() && is_encrypted_column_being_made()) {
    warn({ERRCODE_OBJECT_IN_USE,
          "unused capsules stay, because another transaction is making an encrypted column",
          "Try again when it has ended."});
    claimed.clear();
  }
  if (!claimed.empty()) mark_named(claimed, needs_all_columns);
  std::ranges::copy_if(claimed, std::back_inserter(removed), [](const Copy& copy) { return !copy.is_named; });
  for (const Copy& copy : removed) {
    const ScratchMemory memory;
    erase(copy);
  }
  return removed;
}

bool erase_all_ended(Snapshot snapshot) {
  std::vector<NameData> roles;
  for (const Index index : {kLimitedGrants, kLimitedKeys}) {
    scan(index, snapshot, {}, [&roles](const Row& row) {
      if (std::ranges::count(roles, text_of_name(row.name("grantee")), text_of_name) == 0)
        roles.push_back(row.name("grantee"));
      return true;
    });
  }
  // The keys of a capsule that is gone would still open an older backup.
  scan(kLimitedKeys, snapshot, {}, [](const Row& keys) {
    const ScratchMemory memory;
    const ByteView capsule = keys.bytes("capsule_id");
    if (!capsule.empty() && !has_row(kCapsules, SnapshotSelf, {capsule})) keys.try_erase();
    return true;
  });
  return std::ranges::count_if(roles, [](const NameData& role) { return !erase_ended(role); }) == 0;
}

// What revocations could not erase at the time.
void erase_revoked(Snapshot snapshot) {
  bool is_all_erased = !has_release_1_2() || erase_all_ended(snapshot);
  if (!has_row(kRevocations, snapshot, {})) return;
  for (const Index consents : {kIdentityGrants, kValueGrants}) {
    scan(consents, snapshot, {}, [&](const Row& consent) {
      const ScratchMemory memory;
      if (is_revoked(consent, snapshot) && !consent.try_erase()) is_all_erased = false;
      return true;
    });
  }
  scan(kRevocations, snapshot, {}, [is_all_erased](const Row& mark) {
    if (is_all_erased) mark.try_erase();
    return is_all_erased;
  });
}

void require_removable(bool is_unforced) {
  call([] { PreventCommandIfReadOnly("ibeet_vacuum()"); });
  // Its own locks would not stop it.
  if (TransactionIdIsValid(GetTopTransactionIdIfAny())) {
    throw SqlError{ERRCODE_ACTIVE_SQL_TRANSACTION,
                   "ibeet_vacuum() cannot remove capsules in a transaction that has written"};
  }
  if (is_unforced && is_subscribed(kCapsules.table)) {
    throw SqlError{ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                   "the capsules come from a publisher, which would not send a removed one again",
                   "Vacuum the publisher instead."};
  }
}

}  // namespace

IBEET_FUNCTION(ibeet_vacuum) {
  require_administrator("ibeet_vacuum()");
  const bool removes = PG_GETARG_BOOL(0);
  const bool needs_all_columns = removes && !PG_GETARG_BOOL(1);
  if (removes) require_removable(needs_all_columns);
  const HeldSnapshot snapshot = HeldSnapshot::latest();
  std::vector<Copy> unused = stored_copies(snapshot);
  const auto stored = static_cast<int64>(unused.size());
  mark_named(unused, needs_all_columns);
  std::erase_if(unused, [](const Copy& copy) { return copy.is_named && !copy.is_spare; });
  if (removes) {
    unused = remove(unused, snapshot, needs_all_columns);
    erase_revoked(snapshot);
    erase_openings_without_consent(snapshot);
  }
  int64 bytes = 0;
  for (const Copy& copy : unused) bytes += static_cast<int64>(copy.bytes);
  return make_row(fcinfo, {Int64GetDatum(stored), Int64GetDatum(static_cast<int64>(unused.size())),
                           Int64GetDatum(bytes)});
}

}  // namespace ibeet::pg
