// header 4 | capsule id 16 | nonce 16 | masked tag 32 | payload | check 16 | capsule body, if inline |
// checksum 8
#pragma once

#include "ibeet/ciphertext.h"
#include "primitives/aead.h"
#include "scheme/envelope.h"

namespace ibeet {

struct ValueLayout {
  static constexpr uint8_t kInlineFlag = 1;
  static constexpr uint8_t kKeyedTagFlag = 2;
  static constexpr uint8_t kDescribedFlag = 4;

  // A described value's nonce: tag key id 2 | type 1 | bucket's width 1 | the bucket's bits, then random
  // ones. Two different values have the same last 96 bits by chance only, since a bucket is part of a keyed
  // hash.
  static constexpr size_t kTypeInNonce = 2;
  static constexpr size_t kWidthInNonce = 3;
  static constexpr size_t kBucketInNonce = 4;

  static constexpr size_t kCapsuleIdOffset = kHeaderSize;
  static constexpr size_t kNonceOffset = kCapsuleIdOffset + sizeof(CapsuleId);
  static constexpr size_t kMaskedTagOffset = kNonceOffset + sizeof(Nonce);
  static constexpr size_t kPayloadOffset = kMaskedTagOffset + 32;
  static constexpr size_t kCheckSize = 16;
  static constexpr size_t kPaddingStep = 32;

  static constexpr size_t padded_size(size_t value_size) {
    return (value_size / kPaddingStep + 1) * kPaddingStep;
  }
  static constexpr size_t check_offset(size_t padded) { return kPayloadOffset + padded + kAeadOverhead; }
  static constexpr size_t capsule_offset(size_t padded) { return check_offset(padded) + kCheckSize; }
  static constexpr size_t shared_size(size_t padded) {
    return capsule_offset(padded) + checksum_size(Kind::ciphertext);
  }

  // The fields before the payload as the shared form has them. The check and the AEAD cover these, so that
  // changing the form needs no key.
  static std::array<uint8_t, kPayloadOffset> associated_data(ByteView value) {
    auto fields = array_at<kPayloadOffset>(value, 0);
    fields[kFlagsOffset] &= ~kInlineFlag;
    return fields;
  }

  // Completes the checksum.
  static Ciphertext finish(Bytes value);
};

}  // namespace ibeet
