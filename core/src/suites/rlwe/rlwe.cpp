// The paper's identity-based encryption (Agrawal, Boneh and Boyen's), over a ring.
#include "ibeet/error.h"
#include "suites/ibe.h"
#include "suites/rlwe/encryption.h"
#include "suites/rlwe/extraction.h"
#include "suites/rlwe/identity_key.h"

namespace ibeet {
namespace rlwe {
namespace {

class RlweIbe final : public Ibe {
 public:
  Sizes sizes() const override {
    return {.public_key = PublicKey::kSize,
            .master_key = Trapdoor::kSize,
            .identity_key = kIdentityKeySize,
            .ciphertext = kCiphertextSize};
  }

  KeyPair setup(Coins& coins) const override {
    PublicSeed seed;
    coins.fill(seed);
    const Trapdoor trapdoor = Trapdoor::generate(coins);
    KeyPair pair{trapdoor.public_key(seed).serialize(), trapdoor.serialize()};
    ct::declassify(pair.public_key);  // it is published
    return pair;
  }

  std::unique_ptr<IbeEncryptor> encryptor(ByteView public_key, const IbeIdentity& identity) const override {
    return std::make_unique<Encryptor>(PublicKey::parse(public_key).equation(identity));
  }

  std::unique_ptr<IbeDecryptor> decryptor(ByteView public_key, const IbeIdentity& identity,
                                          ByteView identity_key) const override {
    return std::make_unique<Decryptor>(PublicKey::parse(public_key).equation(identity), identity_key);
  }

  std::unique_ptr<IbeExtractor> extractor(ByteView public_key, ByteView master_key) const override {
    PublicKey key = PublicKey::parse(public_key);
    Trapdoor trapdoor = Trapdoor::parse(master_key);
    if (!ct::equal(trapdoor.public_key(key.seed).serialize(), public_key)) {
      throw Error(ErrorCode::forged, "the master key is not a trapdoor for its public key");
    }
    if (!trapdoor.fits_key_width()) {
      throw Error(ErrorCode::forged, "the master key is too long for identity keys to hide it");
    }
    return std::make_unique<Extractor>(std::move(key), std::move(trapdoor));
  }
};

}  // namespace
}  // namespace rlwe

const Ibe& rlwe_ibe() {
  static const rlwe::RlweIbe ibe;
  return ibe;
}

}  // namespace ibeet
