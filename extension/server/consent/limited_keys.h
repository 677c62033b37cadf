// The keys of limited consents: a row for each consent and capsule, with an element for each of the consent's
// parts. Each is sealed by itself, so that a withdrawal can erase one without the study key.
#pragma once

#include "server/consent/limited_grants.h"

namespace ibeet::pg {

// grantee, recipient, consent_id, capsule_id, id
inline constexpr Index kLimitedKeys{"limited_keys", "limited_keys_pkey"};

// The capsule_id of a standing consent's one row, whose one element is the trapdoor.
inline constexpr ByteView kAllCapsules{};

struct StoredKeys {
  explicit StoredKeys(const Row& row);

  // The seal that they are under, unless they are in clear or all NULL.
  std::optional<CapsuleId> seal() const;

  bool is_sealed;
  std::vector<std::optional<Datum>> parts;
};

// An empty part stays NULL. It takes the study's lock.
void store_keys(const NameData& grantee, const RecipientId& owner, const ConsentId& consent, ByteView capsule,
                std::span<const SecretBytes> parts);

// For a row that this transaction has locked. `old` opens what is sealed.
void reseal_keys(const Row& row, Unsealer* old, const CapsuleKeys& new_seal, Snapshot snapshot);

// The owner's stored capsules for which a consent has no row. A standing one lacks none.
std::vector<CapsuleId> capsules_without_keys(const NameData& grantee, const LimitedGrant& grant,
                                             Snapshot snapshot);

// These erase the consents and keys that are no longer in force, of one owner or of all. They never wait, and
// return false if a row stays.
bool erase_ended(const NameData& grantee, const RecipientId& owner);
bool erase_ended(const NameData& grantee);

}  // namespace ibeet::pg
