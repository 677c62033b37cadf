// The lattice work behind a Type-1 tag is done once for each capsule and trapdoor.
#pragma once

#include "glue/key_cache.h"
#include "server/base/settings.h"

namespace ibeet::pg {

// Empty for a forged one.
std::optional<Tester> prepare_trapdoor(ByteView trapdoor);

class Openings {
 public:
  // Null if the capsule is missing; empty if it is forged or another's. `trapdoor` gives the bytes of the one
  // with that fingerprint, if they are needed. `capsule` saves a look-up where the caller has it. The result
  // lasts until the next call.
  template <class Bytes>
  const std::optional<TagReader>* reader(CiphertextView ciphertext, const Fingerprint& fingerprint,
                                         const Bytes& trapdoor, const Capsule* capsule = nullptr) {
    const OpeningId id{CapsuleSource(ciphertext), fingerprint};
    if (const auto* known = readers_.find(id)) return known;
    return open(id, ciphertext, trapdoor, capsule);
  }

  // Whom a value is addressed to; empty if its capsule is missing. If it had to fetch that, `capsule` gets
  // it.
  std::optional<RecipientId> owner(CiphertextView ciphertext, std::optional<Capsule>& capsule);

  // Throws the error that says why a tag did not open.
  [[noreturn]] static void explain_failure(CiphertextView ciphertext, KeyDatum& trapdoor);

 private:
  const std::optional<TagReader>* open(const OpeningId& id, CiphertextView ciphertext,
                                       const std::function<ByteView()>& trapdoor, const Capsule* capsule);

  BoundedCache<Fingerprint, std::optional<Tester>> testers_{cache_budget() / 16};
  BoundedCache<OpeningId, std::optional<TagReader>> readers_{cache_budget() / 4};
  BoundedCache<CapsuleSource, RecipientId> owners_{cache_budget() / 16};
};

// NULL for a value without its capsule could pass for a true count, so it comes with a warning.
void warn_of_missing(const CapsuleId& id);

}  // namespace ibeet::pg
