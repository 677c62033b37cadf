// The perturbation p that hides the trapdoor. T z has covariance kGadgetWidth^2 T T*, so p gets
// kKeyWidth^2 I less that, and p + T z is spherical.
//
// Keys are 23 bits wide, which would leave a double only 30 bits below the point. So p is built from digits,
//   p = 2^20 coarse + 2^6 noise + noise',
// where only the coarse digit, about 7.5 wide, depends on the trapdoor or sees floating point. The other two
// come from the integer sampler, and fill the gaps between its multiples. docs/suites.md has the argument.
#pragma once

#include "primitives/random.h"
#include "suites/rlwe/trapdoor.h"

namespace ibeet::rlwe {

inline constexpr int64_t kCoarseUnit = 1 << 20;
inline constexpr int64_t kNoiseUnit = 1 << 6;

class PerturbationSampler {
 public:
  explicit PerturbationSampler(const Trapdoor& trapdoor);

  // One element for each column of F_ID.
  std::vector<ShortPoly> sample(Coins& coins) const;

  // The first step of `sample`: the centres that round to the coarse digit.
  std::vector<RealPoly> centres(Coins& coins) const;

  // The linear map from standard normal elements to those centres.
  std::vector<Spectrum> shape(std::vector<Spectrum> elements) const;

 private:
  // The lower triangle of a Cholesky factor at one embedding.
  struct Factor {
    double ee;
    Complex re;
    double rr;
  };

  TrapdoorSpectra trapdoor_;
  SecretVector<Factor> factors_;  // of the covariance of the first two elements, given the others
};

}  // namespace ibeet::rlwe
