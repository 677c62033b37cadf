// The paper's Extract and SampleLeft. Not constant-time.
#pragma once

#include "suites/agreeing_extractor.h"
#include "suites/rlwe/perturbation.h"

namespace ibeet::rlwe {

// Adds T z to x, for a Gaussian z, so that x solves the equation. The result gives the trapdoor away unless x
// starts as a perturbation.
void steer_to_solution(const Equation& equation, const Trapdoor& trapdoor, std::vector<ShortPoly>& x,
                       Coins& coins);

// An identity always gets the same key, so that its owner and a registrar share a secret. Keys from
// independent coins are safe in any number, but two that differ on the same coins can give the trapdoor away.
// So the coins also depend on the exact bits of a trial of the floating point: where that differs, so do
// they.
class Issuer {
 public:
  // The trapdoor must be that of the public key.
  Issuer(PublicKey public_key, Trapdoor trapdoor);

  SecretBytes key_of(const IbeIdentity& identity) const;

  // A spherical solution x_0 ... x_11 of width kKeyWidth.
  std::vector<ShortPoly> sample_left(const Equation& equation, Coins& coins) const;

 private:
  Coins coins_of(const IbeIdentity& identity) const;

  PublicKey public_key_;
  Trapdoor trapdoor_;
  PerturbationSampler perturbation_;
  Secret32 coin_key_;
};

using Extractor = AgreeingExtractor<Issuer>;

}  // namespace ibeet::rlwe
