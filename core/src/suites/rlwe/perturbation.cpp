#include "suites/rlwe/perturbation.h"

#include <cassert>
#include <cmath>

#include "suites/rlwe/gadget.h"
#include "suites/rlwe/noise.h"

namespace ibeet::rlwe {
namespace {

constexpr double square(double x) { return x * x; }

// In coarse units, the centres have covariance kSphere I - kDent T T*.
constexpr double kFineVariance = square(kNoiseWidth) * (square(kNoiseUnit) + 1) / square(kCoarseUnit);
constexpr double kSphere = square(kKeyWidth) / square(kCoarseUnit) - kFineVariance - square(kRoundingWidth);
constexpr double kDent = square(kGadgetWidth) / square(kCoarseUnit);

// The dent is small, so no subtraction below loses a bit.
constexpr double kDeepestDent = kDent * (square(kMaxSingularValue) + 1);
static_assert(kDeepestDent < kSphere / 50);
// The fine digits smooth the coarse one at a width over 2, that is to within 2 exp(-2 (2 pi)^2) = 2^-112.
static_assert(1 / kFineVariance + 1 / (kSphere - kDeepestDent) < 1 / square(2));

// With R = (e; r), that covariance on A's columns is
//   ( kSphere I - kDent R R*    -kDent R          )
//   ( -kDent R*                 kGadgetVariance I ).
// Given the lower part y, the upper has mean kPull R y and covariance kSphere (I + kPull R R*).
constexpr double kGadgetVariance = kSphere - kDent;
constexpr double kPull = -kDent / kGadgetVariance;

}  // namespace

PerturbationSampler::PerturbationSampler(const Trapdoor& trapdoor)
    : trapdoor_(trapdoor.spectra()), factors_(kDegree / 2) {
  assert(kPull * square(trapdoor_.largest_singular_value()) > -1);
  for (size_t i = 0; i < factors_.size(); ++i) {
    const Gram gram = trapdoor_.gram(i);
    Factor& factor = factors_[i];
    factor.ee = std::sqrt(1 + kPull * gram.ee);
    factor.re = gram.re * (kPull / factor.ee);
    factor.rr = std::sqrt(1 + kPull * gram.rr - squared_length(factor.re));
  }
}

std::vector<Spectrum> PerturbationSampler::shape(std::vector<Spectrum> elements) const {
  for (size_t column = 0; column < kColumns; ++column) {
    const bool under_gadget = column >= kGadgetColumn && column < kIdentityColumn;
    const double width = std::sqrt(under_gadget ? kGadgetVariance : kSphere);
    for (Complex& embedding : elements[column]) embedding = embedding * width;
  }
  for (size_t i = 0; i < factors_.size(); ++i) {
    Complex e_y{};
    Complex r_y{};
    for (size_t digit = 0; digit < kDigits; ++digit) {
      e_y = e_y + trapdoor_.e[digit][i] * elements[kGadgetColumn + digit][i];
      r_y = r_y + trapdoor_.r[digit][i] * elements[kGadgetColumn + digit][i];
    }
    const Factor& factor = factors_[i];
    elements[1][i] = elements[0][i] * factor.re + elements[1][i] * factor.rr + r_y * kPull;
    elements[0][i] = elements[0][i] * factor.ee + e_y * kPull;
  }
  return elements;
}

std::vector<RealPoly> PerturbationSampler::centres(Coins& coins) const {
  std::vector<Spectrum> normals(kColumns);
  for (Spectrum& normal : normals) normal = normal_spectrum(kDegree, coins);
  std::vector<RealPoly> columns;
  columns.reserve(kColumns);
  for (Spectrum& column : shape(std::move(normals))) columns.push_back(fft().inverse(std::move(column)));
  return columns;
}

std::vector<ShortPoly> PerturbationSampler::sample(Coins& coins) const {
  std::vector<RealPoly> columns = centres(coins);
  std::vector<ShortPoly> perturbation(kColumns);
  for (size_t column = 0; column < kColumns; ++column) {
    RealPoly& coarse = columns[column];
    round_randomly(coarse, coins);
    const ShortPoly middle = sample_noise(coins);
    const ShortPoly fine = sample_noise(coins);
    for (size_t i = 0; i < kDegree; ++i) {
      perturbation[column][i] =
          kCoarseUnit * static_cast<int64_t>(coarse[i]) + kNoiseUnit * middle[i] + fine[i];
    }
  }
  return perturbation;
}

}  // namespace ibeet::rlwe
