// The owner's side. Const calls are safe from many threads.
#pragma once

#include "ibeet/encryptor.h"

namespace ibeet {

// One capsule, opened with a secret key. It reads that capsule's values in either form.
class CapsuleReader {
 public:
  // Also verifies that the tag is the plaintext's. A keyed tag is verified only when `tag_key` is given.
  SecretBytes decrypt(CiphertextView ciphertext, const TagKey* tag_key = nullptr) const;
  // Issued only for a value that decrypts.
  ValueTrapdoor trapdoor2(CiphertextView ciphertext, const TagKey* tag_key = nullptr) const;
  // To write more values under the capsule.
  CapsuleKeys keys() const { return {suite_, capsule_id_, payload_key_, tag_key_}; }

 private:
  friend class Decryptor;
  CapsuleReader() = default;

  Suite suite_{};
  RecipientId recipient_{};
  CapsuleId capsule_id_{};
  Secret32 payload_key_{};
  Secret32 tag_key_{};
};

// A secret key, verified against the public parameters it carries and prepared for use.
class Decryptor {
 public:
  explicit Decryptor(const SecretKey& key);

  // Throws wrong_key for another recipient's capsule, and forged for one that no honest writer made.
  CapsuleReader open(const Capsule& capsule) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace ibeet
