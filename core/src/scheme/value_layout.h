// What a ciphertext's flags and nonce mean. ibeet/layout.h has its offsets.
#pragma once

#include "ibeet/ciphertext.h"
#include "primitives/aead.h"
#include "scheme/envelope.h"

namespace ibeet {

struct ValueLayout : CiphertextLayout {
  static_assert(kCapsuleIdOffset == kHeaderSize && kAuthenticatorSize == kAeadOverhead &&
                kChecksumSize == checksum_size(Kind::ciphertext) && CiphertextHead::kFlagsAt == kFlagsOffset);

  static constexpr uint8_t kInlineFlag = 1;
  static constexpr uint8_t kKeyedTagFlag = 2;
  static constexpr uint8_t kDescribedFlag = 4;
  static constexpr uint8_t kLabelledFlag = CiphertextHead::kLabelledFlag;
  static constexpr uint8_t kKnownFlags = kInlineFlag | kKeyedTagFlag | kDescribedFlag | kLabelledFlag;

  // A described value's nonce: tag key id 2 | type 1 | bucket's width 1 | the bucket's bits, then random
  // ones. Two different values have the same last 96 bits by chance only, since a bucket is part of a keyed
  // hash.
  static constexpr size_t kTypeInNonce = 2;
  static constexpr size_t kWidthInNonce = 3;
  static constexpr size_t kBucketInNonce = 4;

  // The flags as the shared form has them. Keys and checks cover these, so that changing the form needs no
  // key.
  static uint8_t shared_flags(ByteView value) { return value[kFlagsOffset] & ~kInlineFlag; }

  // The fields before the payload, with those flags.
  static Bytes associated_data(ByteView value) {
    const ByteView front = value.first(payload_offset((value[kFlagsOffset] & kLabelledFlag) != 0));
    Bytes fields(front.begin(), front.end());
    fields.at(kFlagsOffset) = shared_flags(value);
    return fields;
  }

  static std::array<uint8_t, sizeof(Period)> period_bytes(Period period) {
    return {static_cast<uint8_t>(period), static_cast<uint8_t>(period >> 8)};
  }

  // Completes the checksum.
  static Ciphertext finish(Bytes value);
};

}  // namespace ibeet
