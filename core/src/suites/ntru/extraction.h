// An identity must only ever get one key: the difference of two is a short lattice vector, and a few of those
// give the master key away. So the coins are a function of the master key and the identity, and no key is
// issued on floating point that fails the self-test.
#pragma once

#include "suites/agreeing_extractor.h"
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

using Extractor = AgreeingExtractor<Issuer>;

}  // namespace ibeet::ntru
