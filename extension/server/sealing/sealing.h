// Seals trapdoors and keys to a role's study, and unseals them. A sealed one is a shared ciphertext, whose
// capsule is a row of ibeet_data.seals. One transaction's consents to a study share one, so that a query
// which reads thousands of them does the lattice work of unsealing once.
#pragma once

#include "glue/key_cache.h"
#include "server/base/named_lock.h"

namespace ibeet::pg {

inline constexpr Index kStudies{"studies", "studies_pkey"};  // role
inline constexpr Index kSeals{"seals", "seals_pkey"};        // id
inline constexpr Index kSealsOfStudy{"seals", "seals_role_idx"};
inline constexpr Index kStudiesByKey{"studies", "studies_key_id_key"};

// Grants share this lock and a change of study takes it alone, so that no consent is stored in clear beside a
// new study, or sealed to an old one. Revocations and refreshes do not take it.
inline NamedLock study_lock(const NameData& role, LOCKMODE mode) { return {kStudies.table, role, mode}; }

// This transaction's seal. Empty if the role has no study. The caller holds its lock.
std::optional<CapsuleKeys> seal_of(const NameData& role);
// A ciphertext, in the current memory context.
ByteView seal(const CapsuleKeys& seal, ByteView secret);

// A study and its key.
class Unsealer {
 public:
  // `study` is a row of ibeet_data.studies.
  Unsealer(const Row& study, const StudyKey& key);

  SecretBytes unseal(Datum sealed, Snapshot snapshot);
  // To seal more under a seal that is stored.
  CapsuleKeys keys_of(const CapsuleId& seal, Snapshot snapshot) { return reader_of(seal, snapshot).keys(); }

 private:
  const CapsuleReader& reader_of(const CapsuleId& seal, Snapshot snapshot);

  Decryptor decryptor_;
  BoundedCache<CapsuleId, CapsuleReader> seals_;
};

// The same for a role that has a study, prepared once in a transaction.
std::shared_ptr<Unsealer> unsealer_for(const NameData& role, const StudyKey& key, Snapshot snapshot);

}  // namespace ibeet::pg
