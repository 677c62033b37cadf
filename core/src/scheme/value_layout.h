// What a ciphertext's flags and nonce mean. ibeet/layout.h has its offsets.
#pragma once

#include "ibeet/ciphertext.h"
#include "primitives/aead.h"
#include "scheme/envelope.h"

namespace ibeet {

struct ValueLayout : CiphertextLayout {
  static_assert(kCapsuleIdOffset == kHeaderSize && kAuthenticatorSize == kAeadOverhead &&
                kChecksumSize == checksum_size(Kind::ciphertext));

  static constexpr uint8_t kInlineFlag = 1;
  static constexpr uint8_t kKeyedTagFlag = 2;
  static constexpr uint8_t kDescribedFlag = 4;

  // A described value's nonce: tag key id 2 | type 1 | bucket's width 1 | the bucket's bits, then random
  // ones. Two different values have the same last 96 bits by chance only, since a bucket is part of a keyed
  // hash.
  static constexpr size_t kTypeInNonce = 2;
  static constexpr size_t kWidthInNonce = 3;
  static constexpr size_t kBucketInNonce = 4;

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
