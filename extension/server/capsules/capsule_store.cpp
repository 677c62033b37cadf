#include "server/capsules/capsule_store.h"

#include "server/barring/barred.h"
#include "server/base/roles.h"
#include "server/base/table_change.h"
#include "server/capsules/capsule_owners.h"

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

bool is_stored_for_barred(const CapsuleId& id) {
  const std::optional<RecipientId> owner = has_bars() ? owner_of_stored_capsule(id) : std::nullopt;
  return owner && !admits_values_of(*owner);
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
  refuse_values_if_barred(capsule.recipient());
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
  if (is_stored_for_barred(ciphertext.capsule_id())) throw_barred();
  if (!hold_capsule(ciphertext.capsule_id())) {
    const Capsule capsule = require_capsule(ciphertext);
    refuse_values_if_barred(capsule.recipient());
    require_execute(fcinfo, "ibeet_add_capsule", "ibeet_capsule");
    store(capsule);
  }
  return make_varlena(to_shared(ciphertext).bytes());
}

// For a barred owner's, the writer goes on to add it, and is refused.
IBEET_FUNCTION(ibeet_hold_capsule) {
  const ByteView id = varlena_bytes(PG_GETARG_DATUM(0));
  PG_RETURN_BOOL(!is_stored_for_barred(id_in<CapsuleId>(id)) && hold_capsule(id));
}

}  // namespace ibeet::pg
