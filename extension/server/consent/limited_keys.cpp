#include "server/consent/limited_keys.h"

#include "server/base/table_change.h"
#include "server/capsules/capsule_owners.h"

namespace ibeet::pg {
namespace {

const Parameter kNoParts{BYTEAARRAYOID, std::nullopt};

Parameter array_of(std::span<const std::optional<Datum>> parts) {
  return {BYTEAARRAYOID, make_array(BYTEAOID, parts)};
}

void rewrite(const Row& row, const StoredKeys& keys) {
  static TableChange update("limited_keys",
                            "UPDATE ibeet_data.limited_keys SET keys = $2, sealed = $3 WHERE ctid = $1");
  const Parameter parts = array_of(keys.parts);
  update.run({row.place(), keys.is_sealed ? kNoParts : parts, keys.is_sealed ? parts : kNoParts});
}

bool erase_ended_parts(const Row& row, const LimitedGrant* grant) {
  if (grant == nullptr || grant->parts_in_force() == 0) return row.try_erase();
  if (grant->terms().is_standing || grant->parts_in_force() == grant->terms().parts()) return true;
  StoredKeys keys(row);
  bool has_ended = false;
  for (size_t part = 0; part < std::min(keys.parts.size(), grant->terms().parts()); ++part) {
    if (!grant->is_in_force[part]) has_ended |= std::exchange(keys.parts[part], std::nullopt).has_value();
  }
  if (!has_ended) return true;
  if (!row.try_lock(true)) return false;
  rewrite(row, keys);
  return true;
}

}  // namespace

StoredKeys::StoredKeys(const Row& row)
    : is_sealed(row.find("sealed").has_value()), parts(elements_of(row[is_sealed ? "sealed" : "keys"])) {}

std::optional<CapsuleId> StoredKeys::seal() const {
  for (const std::optional<Datum>& part : parts) {
    if (is_sealed && part) return head_of(*part).capsule_id();
  }
  return std::nullopt;
}

void store_keys(const NameData& grantee, const RecipientId& owner, const ConsentId& consent, ByteView capsule,
                std::span<const SecretBytes> parts) {
  study_lock(grantee, ShareLock).take();
  const std::optional<CapsuleKeys> study = seal_of(grantee);
  std::vector<std::optional<Datum>> elements;
  for (const SecretBytes& part : parts) {
    elements.push_back(part.empty()
                           ? std::nullopt
                           : std::optional(make_varlena(study ? seal(*study, part) : ByteView(part))));
  }
  static TableChange insert("limited_keys", R"(
    INSERT INTO ibeet_data.limited_keys (grantee, recipient, consent_id, capsule_id, id, keys, sealed)
    VALUES ($1, $2, $3, $4, $5, $6, $7))");
  const Parameter array = array_of(elements);
  insert.run(
      {grantee, owner, consent, capsule, random_id(), study ? kNoParts : array, study ? array : kNoParts});
}

void reseal_keys(const Row& row, Unsealer* old, const CapsuleKeys& new_seal, Snapshot snapshot) {
  StoredKeys keys(row);
  for (std::optional<Datum>& part : keys.parts) {
    if (!part) continue;
    const SecretBytes unsealed = keys.is_sealed ? old->unseal(*part, snapshot) : SecretBytes();
    part = make_varlena(seal(new_seal, keys.is_sealed ? ByteView(unsealed) : varlena_bytes(*part)));
  }
  keys.is_sealed = true;
  rewrite(row, keys);
}

std::vector<CapsuleId> capsules_without_keys(const NameData& grantee, const LimitedGrant& grant,
                                             Snapshot snapshot) {
  if (grant.terms().is_standing || grant.parts_in_force() == 0) return {};
  std::vector<CapsuleId> with_keys;
  scan(kLimitedKeys, snapshot, {grantee, grant.terms().recipient, grant.id}, [&with_keys](const Row& row) {
    with_keys.push_back(row.id<CapsuleId>("capsule_id"));
    return true;
  });
  std::vector<CapsuleId> lacking;
  std::ranges::set_difference(capsules_of_owner(grant.terms().recipient, snapshot), with_keys,
                              std::back_inserter(lacking));
  return lacking;
}

bool erase_ended(const NameData& grantee, const RecipientId& owner) {
  const HeldSnapshot snapshot = HeldSnapshot::latest();
  const std::vector<LimitedGrant> grants = limited_grants_of(grantee, owner, snapshot);
  const auto grant_with = [&grants](const ConsentId& id) {
    const auto found = std::ranges::find(grants, id, &LimitedGrant::id);
    return found != grants.end() ? &*found : nullptr;
  };
  bool is_all_erased = true;
  scan(kLimitedKeys, snapshot, {grantee, owner}, [&](const Row& row) {
    const ScratchMemory memory;
    is_all_erased &= erase_ended_parts(row, grant_with(row.id<ConsentId>("consent_id")));
    return true;
  });
  for (const LimitedGrant& grant : grants) {
    if (grant.parts_in_force() == 0)
      is_all_erased &= try_erase_rows(kLimitedGrants, {grantee, owner, grant.id});
  }
  return is_all_erased;
}

// Keys that were added while their consent was being erased have no owner in the table of consents.
bool erase_ended(const NameData& grantee) {
  const HeldSnapshot snapshot = HeldSnapshot::latest();
  bool is_all_erased = true;
  scan(kLimitedKeys, snapshot, {grantee}, [&](const Row& row) {
    const ScratchMemory memory;
    if (!has_row(kLimitedGrants, snapshot, {grantee, row.bytes("recipient")}))
      is_all_erased &= row.try_erase();
    return true;
  });
  for_each_limited_owner(grantee, snapshot, [&](const RecipientId& owner) {
    is_all_erased &= erase_ended(grantee, owner);
    return true;
  });
  return is_all_erased;
}

}  // namespace ibeet::pg
