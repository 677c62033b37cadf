// The symmetric layer: one value under a capsule's two keys. A nonce and a derived key do the job of the
// paper's matrix tag R.
//
//   k          = PRF(K_tag, nonce)                  the Type-2 trapdoor
//   masked tag = H(m) xor PRF(k, "mask")            the paper's c2
//   payload    = AEAD(PRF(K_payload, nonce), m)     the paper's c1
//   check      = MAC(k, all of the above)           a keyed c5
//
// A label puts two steps before k. As k then depends on the label and the flags, the check leaves them out.
//
//   K_scope    = PRF(K_tag, scope id)
//   K_period   = PRF(K_scope, period)
//   k          = PRF(K_period, flags, nonce)
//   check      = MAC(k, suite, masked tag, payload)
#pragma once

#include "ibeet/encryptor.h"
#include "primitives/aead.h"
#include "primitives/hash.h"

namespace ibeet {

Secret32 value_tag_key(const Secret32& capsule_tag_key, std::span<const uint8_t, 16> nonce) noexcept;

Secret32 scope_key(const Secret32& capsule_tag_key, const ScopeId& scope) noexcept;
Secret32 period_key(const Secret32& key_of_scope, Period period) noexcept;
Secret32 labelled_tag_key(const Secret32& key_of_period, CiphertextView value) noexcept;

// The k of a value, with or without a label.
Secret32 value_tag_key(const Secret32& capsule_tag_key, CiphertextView value) noexcept;

// A tag's last bit says whether it is keyed, and an opened tag takes that bit from the header. Otherwise a
// writer could flag a false unkeyed tag as keyed: it would count, and no decryption would check it.
inline Tag marked(Digest digest, bool is_keyed) {
  // On all bytes, so that the compiler stores them as they will be loaded.
  constexpr Digest kMark = [] {
    Digest mark{};
    mark.back() = 1;
    return mark;
  }();
  const uint8_t wanted = is_keyed ? 1 : 0;
  for (size_t i = 0; i < digest.size(); ++i)
    digest[i] ^= static_cast<uint8_t>((digest[i] ^ wanted) & kMark[i]);
  return {digest};
}

// The first bits of three or more bytes.
inline Bucket leading_bits(ByteView bytes, unsigned bits) {
  return (1U << 24 | bytes[0] << 16 | bytes[1] << 8 | bytes[2]) >> (kMaxBucketBits - bits);
}

class ValueSealer {
 public:
  // The shared form. It lasts until the next call. A description replaces the start of the random nonce.
  CiphertextView seal(const CapsuleKeys& keys, Nonce nonce, ByteView value, const EncryptOptions& options);

 private:
  AeadSealer aead_;
  SecretBytes buffer_;  // holds the plaintext on the way
};

// Verifies the check and unmasks, in four SHA-256 compressions for a short value, or three if it has a label.
// The caller must know that the key is for the value's capsule id, and for its label and flags.
std::optional<Tag> open_tag(CiphertextView ciphertext, std::span<const uint8_t, 32> value_key) noexcept;
// The same from an opened capsule's id and K_tag, with an error that says what failed.
Tag open_tag_or_throw(CiphertextView ciphertext, const CapsuleId& capsule_id,
                      const Secret32& capsule_tag_key);

// Throws forged.
SecretBytes open_payload(CiphertextView ciphertext, const Secret32& payload_key);

}  // namespace ibeet
