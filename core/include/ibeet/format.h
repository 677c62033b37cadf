// What all serialized objects share: a header that names kind, version and suite, a checksum, and a text
// form. docs/formats.md specifies every byte.
#pragma once

#include <optional>

#include "ibeet/secret.h"

namespace ibeet {

std::string_view version();

enum class Suite : uint8_t { ntru = 1, rlwe = 2 };

std::string_view suite_name(Suite suite);
Suite suite_named(std::string_view name);

enum class Kind : uint8_t {
  params = 1,
  master_key = 2,
  secret_key = 3,
  trapdoor = 4,
  value_trapdoor = 5,
  capsule = 6,
  ciphertext = 7,
  tag = 8,
  tag_key = 9,
  locked_master_key = 10,
  study_key = 11,
  study = 12,
  writer_key = 13,
  locked_key = 14,
  registrar_key = 15,
  consent = 16,
  consent_request = 17,
};

inline constexpr size_t kMaxIdentitySize = 1024;
inline constexpr size_t kMaxValueSize = size_t{16} << 20;
inline constexpr size_t kMaxTextSize = size_t{23} << 20;  // no object's text form is longer

// "secret key", "value trapdoor" and so on, for messages.
std::string_view kind_name(Kind kind);

// Whether an object of this kind gives its holder a power, at once or with a passphrase.
bool is_secret(Kind kind);

// The kind that a text form's prefix names, if any.
std::optional<Kind> kind_of_text(std::string_view text);

// Between the binary and the text form. These two leave the checksum and the body to `from_bytes`.
// `decode_text` ignores white space around the text.
SecretText encode_text(ByteView object);
SecretBytes decode_text(Kind expected, std::string_view text);

// Base of the objects that anyone may see.
template <class Object, Kind kind>
class PublicObject {
 public:
  static constexpr Kind kKind = kind;
  static Object from_text(std::string_view text) { return Object::from_bytes(decode_text(kind, text)); }

  ByteView bytes() const { return bytes_; }
  std::string to_text() const { return std::string(std::string_view(encode_text(bytes_))); }

 protected:
  Bytes bytes_;
};

// Base of the objects that give their holder a power. They wipe themselves.
template <class Object, Kind kind>
class SecretObject {
 public:
  static constexpr Kind kKind = kind;
  static Object from_text(std::string_view text) { return Object::from_bytes(decode_text(kind, text)); }

  ByteView expose_secret_bytes() const { return bytes_; }
  SecretText expose_secret_text() const { return encode_text(bytes_); }

 protected:
  SecretBytes bytes_;
};

}  // namespace ibeet
