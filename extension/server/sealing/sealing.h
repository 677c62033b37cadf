// Seals trapdoors to a role's study, and unseals them. A sealed trapdoor is a shared ciphertext, whose
// capsule is a row of ibeet_data.seals. One transaction's consents to a study share one, so that a query
// which reads thousands of them does the lattice work of unsealing once.
#pragma once

#include "glue/key_cache.h"
#include "glue/tables.h"

namespace ibeet::pg {

inline constexpr Index kStudies{"studies", "studies_pkey"};  // role
inline constexpr Index kSeals{"seals", "seals_pkey"};        // id
inline constexpr Index kStudiesByKey{"studies", "studies_key_id_key"};

// Grants share this lock and a change of study takes it alone, so that no consent is stored in clear beside a
// new study, or sealed to an old one. Revocations do not take it.
void lock_study(const NameData& role, LOCKMODE mode);

// Empty if the role has no study. The caller holds its lock.
std::optional<Ciphertext> seal(const NameData& role, ByteView trapdoor);

// A study and its key.
class Unsealer {
 public:
  // `study` is a row of ibeet_data.studies.
  Unsealer(const Row& study, const StudyKey& key);

  SecretBytes unseal(Datum sealed, Snapshot snapshot);

 private:
  Decryptor decryptor_;
  BoundedCache<CapsuleId, CapsuleReader> seals_;
};

// The same for a role that has a study, prepared once in a transaction.
std::shared_ptr<Unsealer> unsealer_for(const NameData& role, const StudyKey& key, Snapshot snapshot);

}  // namespace ibeet::pg
