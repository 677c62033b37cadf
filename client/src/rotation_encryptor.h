// Encrypts a decrypted value again, in the form and the padded size that it had.
#pragma once

#include "cache/bounded_cache.h"
#include "rotation_judge.h"

namespace ibeet::client {

// All that the values of one transaction use: one that an earlier transaction stored may be gone.
struct UsedCapsules {
  std::set<CapsuleId> ids;
  std::vector<Capsule> capsules;
  size_t bytes = 0;
};

class Reencryptor {
 public:
  // The rotation must outlive it. It says which capsules to use.
  explicit Reencryptor(const Rotation& rotation) : rotation_(&rotation) {}

  Ciphertext encrypt(CiphertextView old, const Pending& pending, UsedCapsules& used);

 private:
  static constexpr size_t kCapsuleCacheBytes = size_t{128} << 20;
  static constexpr size_t kCachedEncryptors = 64;

  const Rotation* rotation_;
  BoundedCache<RecipientId, Encryptor> encryptors_ = decltype(encryptors_)::of_entries(kCachedEncryptors);
  BoundedCache<RecipientId, CapsuleWriter> writers_{kCapsuleCacheBytes};
};

}  // namespace ibeet::client
