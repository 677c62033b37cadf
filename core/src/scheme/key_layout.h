// The fields of each key object, as views into its bytes. `parse` checks all but the checksum. Public fields
// come first, so that a tool which quotes the start of a key quotes no secret.
#pragma once

#include "ibeet/registrar.h"
#include "scheme/identity.h"

namespace ibeet {

struct ParamsFields {
  static ParamsFields parse(ByteView object);
  Params assemble() const;

  Suite suite;
  Halves<ByteView> public_keys;
};

struct MasterKeyFields {
  static MasterKeyFields parse(ByteView object);
  MasterKey assemble() const;

  ParamsFields params;
  Halves<ByteView> master_keys;
};

struct RegistrarKeyFields {
  static RegistrarKeyFields parse(ByteView object);
  RegistrarKey assemble() const;

  ParamsFields params;
  ByteView master_key;  // of the tag half
};

struct SecretKeyFields {
  static SecretKeyFields parse(ByteView object);
  SecretKey assemble() const;

  std::string_view identity;
  ParamsFields params;
  Halves<ByteView> identity_keys;
};

struct TrapdoorFields {
  static TrapdoorFields parse(ByteView object);
  Trapdoor assemble() const;

  Suite suite;
  std::string_view identity;
  ByteView payload_key_digest;
  ByteView public_key;    // of the tag half
  ByteView identity_key;  // of the tag half
};

struct ValueTrapdoorFields {
  static ValueTrapdoorFields parse(ByteView object);
  ValueTrapdoor assemble() const;

  Suite suite;
  ByteView recipient;
  ByteView capsule_id;
  ByteView nonce;
  ByteView key;
  // Of a labelled value, whose check covers neither: its flags in the shared form, and its label.
  uint8_t value_flags = 0;
  ByteView label{};
};

}  // namespace ibeet
