#include "server/study/resealing.h"

#include "server/base/roles.h"
#include "server/base/subtransaction.h"
#include "server/base/table_change.h"
#include "server/consent/consent_tables.h"
#include "server/consent/limited_keys.h"

namespace ibeet::pg {
namespace {

struct RowPlace {
  Index index;
  ItemPointerData place;
};

// Stops at the first that another transaction has, and returns that.
std::optional<RowPlace> try_lock_rows(const NameData& role) {
  std::vector indexes{kIdentityGrantsTo, kValueGrantsTo};
  if (has_release_1_2()) indexes.insert(indexes.end(), {kLimitedGrants, kLimitedKeys});
  const HeldSnapshot snapshot = HeldSnapshot::latest();
  std::optional<RowPlace> busy;
  for (const Index index : indexes) {
    scan(index, snapshot, {role}, [&](const Row& row) {
      if (!busy && !row.try_lock(true)) busy = {index, *row.place()};
      return !busy;
    });
  }
  return busy;
}

void wait_for(const NameData& role, RowPlace busy) {
  scan(busy.index, HeldSnapshot::latest(), {role}, [&busy](const Row& row) {
    if (!ItemPointerEquals(row.place(), &busy.place)) return true;
    row.wait_and_lock();
    return false;
  });
}

void require_opener(const NameData& role, const Row& row, const Unsealer* old) {
  if (old != nullptr || !row.find("sealed")) return;
  throw SqlError{ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                 describe_role(role) + " has consents that are sealed to a study which this database lacks",
                 "Restore its row of ibeet_data.studies, or have a superuser close the study."};
}

int64 seal_limited(const NameData& role, Unsealer* old, Snapshot before) {
  erase_ended(role);
  const HeldSnapshot snapshot = HeldSnapshot::latest();
  scan(kLimitedKeys, snapshot, {role}, [&](const Row& keys) {
    const ScratchMemory memory;
    require_opener(role, keys, old);
    reseal_keys(keys, old, seal_of(role).value(), before);
    return true;
  });
  int64 count = 0;
  scan(kLimitedGrants, snapshot, {role}, [&count](const Row&) { return ++count != 0; });
  return count;
}

// Of equals, the first in the table, so that VACUUM can cut the others off the file's end.
std::optional<CapsuleId> commonest(const std::map<CapsuleId, size_t>& uses, const NameData& role,
                                   Snapshot snapshot) {
  std::optional<CapsuleId> best;
  size_t most = 0;
  scan(kSealsOfStudy, snapshot, {role}, [&](const Row& seal) {
    const auto found = uses.find(seal.id<CapsuleId>("id"));
    if (found != uses.end() && found->second > most) std::tie(best, most) = *found;
    return true;
  });
  return best;
}

}  // namespace

void take_study(const NameData& role) {
  while (true) {
    std::optional<RowPlace> busy;
    attempt([&] {
      study_lock(role, ExclusiveLock).take();
      busy = try_lock_rows(role);
      return !busy;
    });
    if (!busy) return;
    attempt([&role, row = *busy] {
      wait_for(role, row);
      return false;
    });
  }
}

int64 seal_all(const NameData& role, Unsealer* old, Snapshot snapshot) {
  static TableChange of_identity(
      "identity_grants",
      "UPDATE ibeet_data.identity_grants SET trapdoor = NULL, sealed = $2, salt = DEFAULT WHERE ctid = $1");
  static TableChange of_value(
      "value_grants", "UPDATE ibeet_data.value_grants SET trapdoor = NULL, sealed = $2 WHERE ctid = $1");
  int64 count = 0;
  const auto seal_one = [&](const Row& consent) {
    const ScratchMemory memory;
    if (is_revoked(consent, snapshot) && consent.try_erase()) return true;
    require_opener(role, consent, old);
    const std::optional<Datum> clear = consent.find("trapdoor");
    const SecretBytes unsealed = clear ? SecretBytes() : old->unseal(consent["sealed"], snapshot);
    const ByteView sealed = seal(seal_of(role).value(), clear ? varlena_bytes(*clear) : ByteView(unsealed));
    count += static_cast<int64>(
        (is_for_one_value(consent) ? of_value : of_identity).run({consent.place(), sealed}));
    return true;
  };
  scan(kIdentityGrantsTo, snapshot, {role}, seal_one);
  scan(kValueGrantsTo, snapshot, {role}, seal_one);
  return count + (has_release_1_2() ? seal_limited(role, old, snapshot) : 0);
}

void merge_seals(const NameData& role, Unsealer& study) {
  const HeldSnapshot snapshot = HeldSnapshot::latest();
  std::map<CapsuleId, size_t> uses;
  scan(kLimitedKeys, snapshot, {role}, [&uses](const Row& keys) {
    const ScratchMemory memory;
    if (const std::optional<CapsuleId> seal = StoredKeys(keys).seal()) ++uses[*seal];
    return true;
  });
  const std::optional<CapsuleId> kept = uses.size() > 1 ? commonest(uses, role, snapshot) : std::nullopt;
  if (!kept) return;
  bool is_held = false;  // against ibeet_vacuum, and a change of key
  scan(kSeals, snapshot, {*kept}, [&is_held](const Row& seal) { return !(is_held = seal.try_lock()); });
  if (!is_held) return;

  const CapsuleKeys target = study.keys_of(*kept, snapshot);
  scan(kLimitedKeys, snapshot, {role}, [&](const Row& keys) {
    const ScratchMemory memory;
    const std::optional<CapsuleId> seal = StoredKeys(keys).seal();
    if (!seal || seal == kept || !keys.try_lock(true)) return true;
    reseal_keys(keys, &study, target, snapshot);
    --uses[*seal];
    return true;
  });
  for (const Index index : {kIdentityGrantsTo, kValueGrantsTo}) {
    scan(index, snapshot, {role}, [&uses](const Row& consent) {
      const ScratchMemory memory;
      if (const std::optional<Datum> sealed = consent.find("sealed")) ++uses[head_of(*sealed).capsule_id()];
      return true;
    });
  }
  for (const auto& [seal, count] : uses) {
    if (count == 0) try_erase_rows(kSeals, {seal});
  }
}

}  // namespace ibeet::pg
