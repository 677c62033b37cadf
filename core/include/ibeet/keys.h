// The authority's and the owners' objects. Each is an immutable value: `from_bytes` and `from_text` check its
// kind, version, size and checksum, and throw Error otherwise.
#pragma once

#include "ibeet/format.h"
#include "ibeet/label.h"

namespace ibeet {

// An authority's public parameters: all that a writer needs. Take them from a file you trust, because whoever
// chose them can read what is encrypted under them.
class Params : public PublicObject<Params, Kind::params> {
 public:
  static Params from_bytes(ByteView bytes);

  Suite suite() const;
  const AuthorityId& authority() const { return authority_; }
  // An identity is 1 to kMaxIdentitySize bytes of UTF-8 without NUL, compared byte for byte.
  RecipientId recipient(std::string_view identity) const;

 private:
  Params() = default;
  AuthorityId authority_{};
};

// Issues every identity's secret key, and so reads everything.
class MasterKey : public SecretObject<MasterKey, Kind::master_key> {
 public:
  static MasterKey from_bytes(ByteView bytes);

  Suite suite() const;
  Params params() const;

 private:
  MasterKey() = default;
};

// A master key under a passphrase (scrypt and AES-256-GCM).
class LockedMasterKey : public PublicObject<LockedMasterKey, Kind::locked_master_key> {
 public:
  static LockedMasterKey from_bytes(ByteView bytes);
  static LockedMasterKey lock(const MasterKey& master, std::string_view passphrase);

  Suite suite() const;
  MasterKey unlock(std::string_view passphrase) const;

 private:
  LockedMasterKey() = default;
};

// Whom a secret key or a trapdoor belongs to. The ids are computed from its content, not read from it.
struct Owner {
  std::string identity;
  AuthorityId authority;
  RecipientId recipient;
};

// Decrypts one identity's values and issues trapdoors for them. It carries the public parameters.
class SecretKey : public SecretObject<SecretKey, Kind::secret_key> {
 public:
  static SecretKey from_bytes(ByteView bytes);

  Suite suite() const;
  const Owner& owner() const { return owner_; }
  Params params() const;

 private:
  SecretKey() = default;
  Owner owner_;
};

// Type 1: opens the tag of every value of one identity, past and future, and decrypts none.
class Trapdoor : public SecretObject<Trapdoor, Kind::trapdoor> {
 public:
  static Trapdoor from_bytes(ByteView bytes);

  Suite suite() const;
  const Owner& owner() const { return owner_; }

 private:
  Trapdoor() = default;
  Owner owner_;
};

// A value trapdoor read in place. It must not outlive the bytes.
class ValueTrapdoorView {
 public:
  // Checks the header and the size but not the checksum: for bytes that from_bytes once accepted.
  explicit ValueTrapdoorView(ByteView bytes);

  ByteView expose_secret_bytes() const { return bytes_; }
  // As the trapdoor states it: opening a tag does not verify this.
  RecipientId recipient() const;

 private:
  ByteView bytes_;
};

// Type 2: opens the tag of one value, in either form.
class ValueTrapdoor : public SecretObject<ValueTrapdoor, Kind::value_trapdoor> {
 public:
  static ValueTrapdoor from_bytes(ByteView bytes);

  Suite suite() const;
  RecipientId recipient() const;
  CapsuleId capsule_id() const;
  Nonce nonce() const;
  std::optional<Label> label() const;
  operator ValueTrapdoorView() const { return ValueTrapdoorView(bytes_); }

 private:
  ValueTrapdoor() = default;
};

}  // namespace ibeet
