#include <gtest/gtest.h>
#include <algorithm>

#include <numbers>

#include "lattice/gaussian.h"
#include "statistics.h"

namespace ibeet {
namespace {

TEST(PortableMath, AgreesWithLibmToAFewUlps) {
  for (int i = 1; i < 20000; ++i) {
    const double x = i / 10007.0 - 1;
    const long double angle = 2 * std::numbers::pi_v<long double> * x;
    ASSERT_NEAR(unit_circle(x).re, static_cast<double>(std::cos(angle)), 0x1p-51);
    ASSERT_NEAR(unit_circle(x).im, static_cast<double>(std::sin(angle)), 0x1p-51);
    const double power = std::exp(80 * x);
    ASSERT_NEAR(portable_exp(80 * x), power, power * 0x1p-51);
    ASSERT_NEAR(portable_log(power), std::log(power), std::abs(std::log(power)) * 0x1p-50);
  }
}

TEST(Fft, MultipliesNegacyclically) {
  const Fft fft(8);
  const Spectrum shift = fft.forward(std::vector<double>{0, 0, 0, 1, 0, 0, 0, 0});
  Spectrum product = fft.forward(std::vector<double>{1, 2, 3, 4, 5, 6, 7, 8});
  for (size_t i = 0; i < product.size(); ++i) product[i] = product[i] * shift[i];
  const RealPoly actual = fft.inverse(product);
  const std::array expected{-6, -7, -8, 1, 2, 3, 4, 5};
  for (size_t i = 0; i < expected.size(); ++i) EXPECT_NEAR(actual[i], expected[i], 1e-13);
}

double rounding_score(double sampled_width, double centre) {
  constexpr int kReach = 5;  // the last bins take the tails
  const auto bin = [centre](double k) {
    return static_cast<size_t>(std::clamp<double>(k - std::round(centre), -kReach, kReach) + kReach);
  };
  Coins coins(std::array<uint8_t, 32>{});
  std::vector<double> samples(300000, centre);
  GaussianRounder(sampled_width).round(samples, coins);

  std::array<double, 2 * kReach + 1> counts{};
  std::array<double, 2 * kReach + 1> weights{};
  for (const double sample : samples) ++counts[bin(sample)];
  for (int offset = -20; offset <= 20; ++offset) {
    const double k = std::round(centre) + offset;
    weights[bin(k)] += std::exp(-std::pow((k - centre) / 1.3, 2) / 2);
  }
  return statistics::fit_score(counts, weights);
}

TEST(GaussianRounder, FitsTheDiscreteGaussianAtAnyCentre) {
  for (const double centre : {0.0, 0.5, -17.3, 1e6 + 0.91})
    EXPECT_LT(rounding_score(1.3, centre), statistics::kUnremarkable);
  EXPECT_GT(rounding_score(1.34, 0.25), statistics::kFlagrant);
}

TEST(NormalSpectrum, HasStandardNormalCoefficients) {
  Coins coins(std::array<uint8_t, 32>{});
  const Fft fft(1024);
  statistics::Sphericity test(1024, 1, {{Spectrum(512, Complex{1, 0})}});
  for (int round = 0; round < 500; ++round) test.add(std::array{fft.inverse(normal_spectrum(1024, coins))});
  EXPECT_LT(test.coefficient_score(), statistics::kUnremarkable);
  EXPECT_LT(test.direction_score(), statistics::kUnremarkable);
}

}  // namespace
}  // namespace ibeet
