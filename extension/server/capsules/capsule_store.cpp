#include "server/capsules/capsule_store.h"

#include "server/base/named_lock.h"
#include "server/base/roles.h"
#include "server/base/table_change.h"

namespace ibeet::pg {
namespace {

void store_first_copy(const Capsule& capsule) {
  static TableChange insert(
      "capsules", "INSERT INTO ibeet_data.capsules (id, capsule) VALUES ($1, $2) ON CONFLICT DO NOTHING");
  insert.run({capsule.id(), capsule.bytes()});
}

void store_spare_copy(const Capsule& capsule) {
  static TableChange insert("capsules", R"(
    INSERT INTO ibeet_data.capsules (id, capsule, copy) VALUES ($1, $2, pg_current_xact_id()::text::bigint))");
  insert.run({capsule.id(), capsule.bytes()});
}

void store(const Capsule& capsule) {
  if (!has_release_1_1()) return store_first_copy(capsule);
  const CapsuleId id = capsule.id();
  // Only from the look to the insert, so that two transactions do not both take themselves for the first.
  const NamedLock lock(kCapsules.table, id, ExclusiveLock);
  lock.take();
  has_row_or_one_under_way(kCapsules, {id}) ? store_spare_copy(capsule) : store_first_copy(capsule);
  lock.release();
}

}  // namespace

bool hold_capsule(ByteView id) {
  bool is_held = false;
  scan(kCapsules, SnapshotSelf, {id}, [&is_held](const Row& copy) {
    is_held = XactReadOnly || copy.try_lock();
    return !is_held;
  });
  return is_held;
}

bool hold_or_store_capsule(const Capsule& capsule) {
  if (hold_capsule(capsule.id())) return false;
  store(capsule);
  return true;
}

IBEET_FUNCTION(ibeet_add_capsule) {
  hold_or_store_capsule(object_of<Capsule>(PG_GETARG_DATUM(0)));
  PG_RETURN_VOID();
}

IBEET_FUNCTION(ibeet_shared) {
  const CiphertextView ciphertext = ciphertext_of(PG_GETARG_DATUM(0));
  if (!hold_capsule(ciphertext.capsule_id())) {
    const Capsule capsule = require_capsule(ciphertext);
    require_execute(fcinfo, "ibeet_add_capsule", "ibeet_capsule");
    store(capsule);
  }
  return make_varlena(to_shared(ciphertext).bytes());
}

IBEET_FUNCTION(ibeet_hold_capsule) { PG_RETURN_BOOL(hold_capsule(varlena_bytes(PG_GETARG_DATUM(0)))); }

}  // namespace ibeet::pg
