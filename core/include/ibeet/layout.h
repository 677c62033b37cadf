// Where a ciphertext's fields are, for code that sizes a buffer or reads one field in place.
//
//   header | capsule id | nonce | masked tag | payload | check | capsule's body, if inline | checksum
#pragma once

#include "ibeet/format.h"

namespace ibeet {

struct CiphertextLayout {
  static constexpr size_t kCapsuleIdOffset = 4;
  static constexpr size_t kNonceOffset = kCapsuleIdOffset + sizeof(CapsuleId);
  static constexpr size_t kMaskedTagOffset = kNonceOffset + sizeof(Nonce);
  static constexpr size_t kPayloadOffset = kMaskedTagOffset + 32;
  static constexpr size_t kPaddingStep = 32;
  static constexpr size_t kAuthenticatorSize = 16;
  static constexpr size_t kCheckSize = 16;
  static constexpr size_t kChecksumSize = 8;

  static constexpr size_t padded_size(size_t value_size) {
    return (value_size / kPaddingStep + 1) * kPaddingStep;
  }
  static constexpr size_t check_offset(size_t padded) { return kPayloadOffset + padded + kAuthenticatorSize; }
  static constexpr size_t capsule_offset(size_t padded) { return check_offset(padded) + kCheckSize; }
  static constexpr size_t shared_size(size_t padded) { return capsule_offset(padded) + kChecksumSize; }
};

// Of a shared value of up to 31 bytes, as most are.
inline constexpr size_t kShortCiphertextSize = CiphertextLayout::shared_size(CiphertextLayout::kPaddingStep);

// In its binary form. An inline value is larger than a shared one by nearly as much.
size_t capsule_size(Suite suite);

}  // namespace ibeet
