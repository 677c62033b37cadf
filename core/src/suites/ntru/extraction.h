// An identity must only ever get one key: the difference of two is a short lattice vector, and a few of those
// give the master key away. So the coins are a function of the master key and the identity, and no key is
// issued on floating point that fails the self-test.
#pragma once

#include "suites/ibe.h"
#include "suites/ntru/sampler.h"

namespace ibeet::ntru {

// f, g, F and G, packed.
inline constexpr size_t kMasterKeyBytes = 4 * kPolyBytes;

SecretBytes write_basis(const Basis& basis);
Basis read_basis(ByteView master_key);

// One computation of identities' keys, from its own reading of the master key.
class Issuer {
 public:
  Issuer(const Poly& h, ByteView master_key);

  SecretBytes key_of(const IbeIdentity& identity) const;

 private:
  Sampler sampler_;
  Secret32 coin_key_;
  NttPoly h_;
};

// A fault in the coins or the sampler's state can leave a key that is valid, but another. So two issuers must
// agree.
class Extractor final : public IbeExtractor {
 public:
  Extractor(Issuer first, Issuer second) : first_(std::move(first)), second_(std::move(second)) {}

  SecretBytes extract(const IbeIdentity& identity) const override;

 private:
  Issuer first_;
  Issuer second_;
};

}  // namespace ibeet::ntru
