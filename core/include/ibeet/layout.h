// Where a ciphertext's fields are, for code that sizes a buffer or reads one field in place.
//
//   header | capsule id | nonce | label, if any | masked tag | payload | check | capsule's body, if inline |
//   checksum
#pragma once

#include "ibeet/format.h"
#include "ibeet/label.h"

namespace ibeet {

struct CiphertextLayout {
  static constexpr size_t kCapsuleIdOffset = 4;
  static constexpr size_t kNonceOffset = kCapsuleIdOffset + sizeof(CapsuleId);
  static constexpr size_t kLabelOffset = kNonceOffset + sizeof(Nonce);
  static constexpr size_t kLabelSize = sizeof(ScopeId) + sizeof(Period);
  // These two are of a value with no label.
  static constexpr size_t kMaskedTagOffset = kLabelOffset;
  static constexpr size_t kPayloadOffset = kMaskedTagOffset + 32;
  static constexpr size_t kPaddingStep = 32;
  static constexpr size_t kAuthenticatorSize = 16;
  static constexpr size_t kCheckSize = 16;
  static constexpr size_t kChecksumSize = 8;

  static constexpr size_t padded_size(size_t value_size) {
    return (value_size / kPaddingStep + 1) * kPaddingStep;
  }
  static constexpr size_t label_size(bool is_labelled) { return is_labelled ? kLabelSize : 0; }
  static constexpr size_t masked_tag_offset(bool is_labelled) {
    return kMaskedTagOffset + label_size(is_labelled);
  }
  static constexpr size_t payload_offset(bool is_labelled) {
    return kPayloadOffset + label_size(is_labelled);
  }
  static constexpr size_t check_offset(size_t padded, bool is_labelled = false) {
    return payload_offset(is_labelled) + padded + kAuthenticatorSize;
  }
  static constexpr size_t capsule_offset(size_t padded, bool is_labelled = false) {
    return check_offset(padded, is_labelled) + kCheckSize;
  }
  static constexpr size_t shared_size(size_t padded, bool is_labelled = false) {
    return capsule_offset(padded, is_labelled) + kChecksumSize;
  }

  static Label read_label(ByteView field) {
    Label label;
    std::memcpy(label.scope.data(), field.data(), sizeof(ScopeId));
    label.period = static_cast<Period>(field[sizeof(ScopeId)] | field[sizeof(ScopeId) + 1] << 8);
    return label;
  }
};

// Of a shared value of up to 31 bytes, as most are: without a label, and with one.
inline constexpr size_t kShortCiphertextSize = CiphertextLayout::shared_size(CiphertextLayout::kPaddingStep);
inline constexpr size_t kShortLabelledSize =
    CiphertextLayout::shared_size(CiphertextLayout::kPaddingStep, true);

// In its binary form. An inline value is larger than a shared one by nearly as much.
size_t capsule_size(Suite suite);

}  // namespace ibeet
