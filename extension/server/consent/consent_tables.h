// The tables of consents that hand over a trapdoor, and the rule by which a row of either has ended.
//
// Neither a revocation nor a grant waits for a row: whoever holds a lock on one could keep it for good, and
// two transactions could deadlock. For such a row they leave a mark in ibeet_data.revocations, which ends
// what was granted until then.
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
// grantee, recipient, trapdoor_hash, which says what the mark is for
inline constexpr Index kRevocations{"revocations", "revocations_pkey"};

// What a mark can be for: these two, a value trapdoor's hash, or a limited consent's id.
inline constexpr ByteView kAllTrapdoors{};
inline constexpr std::array<uint8_t, 1> kWholeConsent{1};

inline bool is_for_one_value(const Row& consent) { return consent.find("trapdoor_hash").has_value(); }
// kWholeConsent, or the hash of its value trapdoor. In a spare row, random bytes follow that hash.
ByteView subject_of(const Row& consent);

// The time of the newest mark for just that, or -infinity.
TimestampTz marked_at(Snapshot snapshot, const NameData& grantee, ByteView recipient, ByteView subject);
// The same, counting marks for all trapdoors too.
TimestampTz revoked_at(Snapshot snapshot, const NameData& grantee, ByteView recipient, ByteView subject);
bool is_revoked(const Row& consent, Snapshot snapshot);

void leave_mark(const NameData& grantee, ByteView recipient, ByteView subject, TimestampTz time);
void warn_of_locked_row();

// For the functions that change consent. NULL is an error, so that no change is skipped.
void begin_change_of_consent(FunctionCallInfo fcinfo, const char* function, const char* arguments);
// The same, where an argument may be NULL.
void require_changeable_consent(const char* function);

// Tester verifies the lattice equation, which is the proof of ownership.
inline RecipientId proven_owner(const Trapdoor& trapdoor) { return Tester(trapdoor).recipient(); }
// A value trapdoor cannot be verified. Its hash is part of the row's key, so a made-up one can neither
// replace nor revoke the real one.
ByteView hash_of_trapdoor(Datum trapdoor);

}  // namespace ibeet::pg
