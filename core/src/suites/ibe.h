// The seam between the scheme and a suite. A suite is a CPA-secure identity-based encryption of 32 bytes; the
// scheme runs two independent instances of it, and adds chosen-ciphertext security, tags and formats.
//
// Every ByteView has the size that `sizes` states, and hostile content. Const calls are safe from many
// threads.
#pragma once

#include "ibeet/format.h"
#include "primitives/hash.h"
#include "primitives/random.h"

namespace ibeet {

// Hash of suite, authority, half and identity. It is public.
using IbeIdentity = Digest;

// A public key, prepared for one identity.
class IbeEncryptor {
 public:
  virtual ~IbeEncryptor() = default;
  // A function of its arguments alone, the same on every build, and constant-time in `message` and `coins`.
  virtual void encrypt(const Secret32& message, Coins& coins, MutableBytes ciphertext) const = 0;
};

// An identity's key. It encrypts too, because opening re-encrypts.
class IbeDecryptor {
 public:
  virtual ~IbeDecryptor() = default;
  virtual const IbeEncryptor& encryptor() const = 0;
  // Never fails, and is constant-time in the key and the result.
  virtual Secret32 decrypt(ByteView ciphertext) const = 0;
};

class IbeExtractor {
 public:
  virtual ~IbeExtractor() = default;
  virtual SecretBytes extract(const IbeIdentity& identity) const = 0;
};

class Ibe {
 public:
  struct Sizes {
    size_t public_key;
    size_t master_key;
    size_t identity_key;
    size_t ciphertext;
  };
  struct KeyPair {
    Bytes public_key;
    SecretBytes master_key;
  };

  virtual ~Ibe() = default;
  virtual Sizes sizes() const = 0;
  virtual KeyPair setup(Coins& coins) const = 0;

  // All three throw malformed for a coefficient out of range.
  virtual std::unique_ptr<IbeEncryptor> encryptor(ByteView public_key, const IbeIdentity& identity) const = 0;
  // Throws forged unless the key is a short solution for this identity: consent rests on that check.
  virtual std::unique_ptr<IbeDecryptor> decryptor(ByteView public_key, const IbeIdentity& identity,
                                                  ByteView identity_key) const = 0;
  // Throws forged unless the master key is a good trapdoor for the public key.
  virtual std::unique_ptr<IbeExtractor> extractor(ByteView public_key, ByteView master_key) const = 0;
};

// What `decryptor` throws.
[[noreturn]] void throw_unissued_key();
// What `extract` throws if computing a key again gives another.
[[noreturn]] void throw_two_results();

const Ibe& ntru_ibe();
const Ibe& rlwe_ibe();

// Throws unsupported for a number that names no suite.
const Ibe& ibe_of(Suite suite);

}  // namespace ibeet
