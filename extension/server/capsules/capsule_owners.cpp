#include "server/capsules/capsule_owners.h"

namespace ibeet::pg {
namespace {

constexpr Index kOwnerOfCapsule{"capsules", "capsules_owner_idx"};      // id, owner
constexpr Index kCapsulesOfOwner{"capsules", "capsules_of_owner_idx"};  // owner, id

}  // namespace

std::optional<RecipientId> owner_of_stored_capsule(const CapsuleId& id) {
  std::optional<RecipientId> owner;
  scan_index_only(kOwnerOfCapsule, SnapshotSelf, {id}, [&owner](const Row& entry) {
    owner = id_in<RecipientId>(varlena_bytes(entry.at(2)));
    return false;
  });
  return owner;
}

std::vector<CapsuleId> capsules_of_owner(const RecipientId& owner, Snapshot snapshot) {
  std::vector<CapsuleId> ids;
  scan_index_only(kCapsulesOfOwner, snapshot, {owner}, [&ids](const Row& entry) {
    const auto id = entry.id<CapsuleId>("id");
    if (ids.empty() || ids.back() != id) ids.push_back(id);
    return true;
  });
  return ids;
}

}  // namespace ibeet::pg
