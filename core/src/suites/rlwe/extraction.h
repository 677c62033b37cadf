// The paper's Extract and SampleLeft. Not constant-time.
#pragma once

#include "suites/rlwe/perturbation.h"

namespace ibeet::rlwe {

// Adds T z to x, for a Gaussian z, so that x solves the equation. The result gives the trapdoor away unless x
// starts as a perturbation.
void steer_to_solution(const Equation& equation, const Trapdoor& trapdoor, std::vector<ShortPoly>& x,
                       Coins& coins);

class Extractor final : public IbeExtractor {
 public:
  // The trapdoor must be that of the public key.
  Extractor(PublicKey public_key, Trapdoor trapdoor);

  // An identity always gets the same key, so that its owner and a registrar share a secret. Keys from
  // independent coins are safe in any number, but two that differ on the same coins can give the trapdoor
  // away. So the coins depend on all that could differ between machines, and the key is sampled twice.
  SecretBytes extract(const IbeIdentity& identity) const override;

  // A spherical solution x_0 ... x_11 of width kKeyWidth.
  std::vector<ShortPoly> sample_left(const Equation& equation, Coins& coins) const;

 private:
  Secret32 seed_of(const IbeIdentity& identity, const Equation& equation) const;

  PublicKey public_key_;
  Trapdoor trapdoor_;
  PerturbationSampler perturbation_;
  Secret32 coin_key_;
};

}  // namespace ibeet::rlwe
