// A ciphertext has two forms. Inline, it carries its capsule and stands alone. Shared, it only names a
// capsule that many values of one identity use. Converting between them needs no key.
#pragma once

#include "ibeet/layout.h"
#include "ibeet/tag.h"

namespace ibeet {

// The two lattice encryptions to an identity, from which the keys of its values derive.
class Capsule : public PublicObject<Capsule, Kind::capsule> {
 public:
  static Capsule from_bytes(ByteView bytes);

  Suite suite() const;
  CapsuleId id() const;
  RecipientId recipient() const;

 private:
  friend struct CapsuleLayout;
  Capsule() = default;
};

// What a writer made of its input before it encrypted. Later releases may add more.
enum class ValueType : uint8_t { unknown, text, number, date, timestamp, boolean, name, match_key };

// "number" and so on. Empty for unknown.
std::string_view value_type_name(ValueType type);

// The public fields at a ciphertext's start, read in place. It must not outlive the bytes.
class CiphertextHead {
 public:
  // Enough for any head, and less than any ciphertext.
  static constexpr size_t kSize = CiphertextLayout::masked_tag_offset(true);

  // Takes the start of a ciphertext that Ciphertext::from_bytes once accepted.
  explicit CiphertextHead(ByteView bytes);

  Suite suite() const;
  bool is_inline() const;
  bool has_keyed_tag() const;
  CapsuleId capsule_id() const;
  Nonce nonce() const;

  bool is_labelled() const { return (bytes_[kFlagsAt] & kLabelledFlag) != 0; }
  std::optional<Label> label() const {
    if (!is_labelled()) return std::nullopt;
    return CiphertextLayout::read_label(bytes_.subspan(CiphertextLayout::kLabelOffset));
  }

  // Empty for an unkeyed tag, and for a keyed one that release 1.0 wrote.
  std::optional<TagKeyId> tag_key_id() const;
  ValueType type() const;
  unsigned bucket_bits() const;
  Bucket bucket() const;

 protected:
  ByteView bytes_;

 private:
  friend struct ValueLayout;
  static constexpr size_t kFlagsAt = 3;
  static constexpr uint8_t kLabelledFlag = 8;

  bool is_described() const;
};

// All of a ciphertext's public fields.
class CiphertextView : public CiphertextHead {
 public:
  // Checks the header and the size but not the checksum or the capsule's id: only for bytes that
  // Ciphertext::from_bytes once accepted.
  explicit CiphertextView(ByteView bytes);

  ByteView bytes() const { return bytes_; }
  // A multiple of 32 that exceeds the value's size.
  size_t padded_size() const { return padded_size_; }
  // Throws missing_capsule for the shared form.
  Capsule capsule() const;

 private:
  size_t padded_size_;
};

class Ciphertext : public PublicObject<Ciphertext, Kind::ciphertext> {
 public:
  static Ciphertext from_bytes(ByteView bytes);
  // What from_bytes checks, without the copy.
  static void validate(ByteView bytes);

  CiphertextView view() const { return CiphertextView(bytes_); }
  operator CiphertextView() const { return view(); }

 private:
  friend struct ValueLayout;
  Ciphertext() = default;
};

Ciphertext to_inline(CiphertextView ciphertext, const Capsule& capsule);
Ciphertext to_shared(CiphertextView ciphertext);

// Whether a value is itself one of our ciphertexts: as text, as bytes, or as PostgreSQL prints those bytes.
// Encrypting it again is nearly always a mistake, since it would never equal anything.
bool is_ciphertext(ByteView value);

}  // namespace ibeet
