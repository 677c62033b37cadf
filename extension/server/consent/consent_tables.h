// The two tables of consents, and the rule by which a row of either has been revoked.
//
// A revocation deletes its rows, but never waits: whoever holds a lock on one could keep it for good. For
// such rows it leaves a mark in ibeet_data.revocations, which ends all that was granted until then.
#pragma once

#include "glue/tables.h"

namespace ibeet::pg {

inline constexpr Index kIdentityGrants{"identity_grants", "identity_grants_pkey"};  // recipient, grantee
// grantee, recipient; and it holds valid_until, granted_at and salt
inline constexpr Index kIdentityGrantsTo{"identity_grants", "identity_grants_grantee_idx"};
inline constexpr Index kIdentityGrantsBy{"identity_grants", "identity_grants_granted_by_recipient_idx"};
// capsule_id, nonce, grantee, trapdoor_hash
inline constexpr Index kValueGrants{"value_grants", "value_grants_pkey"};
inline constexpr Index kValueGrantsOfOwner{"value_grants", "value_grants_recipient_grantee_idx"};
inline constexpr Index kValueGrantsTo{"value_grants", "value_grants_grantee_idx"};
inline constexpr Index kValueGrantsBy{"value_grants", "value_grants_granted_by_idx"};
// grantee, recipient, trapdoor_hash, which is empty in a mark for all of the owner's consents
inline constexpr Index kRevocations{"revocations", "revocations_pkey"};

inline bool is_for_one_value(const Row& consent) { return consent.find("trapdoor_hash").has_value(); }

// The time of the newest mark that covers such a consent, or -infinity.
TimestampTz revoked_at(Snapshot snapshot, const NameData& grantee, ByteView recipient,
                       ByteView trapdoor_hash);
bool is_revoked(const Row& consent, Snapshot snapshot);

// These delete a row unless another transaction has it locked, and say whether they did.
bool try_erase_consent(const Row& consent);
bool try_erase_mark(const Row& mark);

}  // namespace ibeet::pg
