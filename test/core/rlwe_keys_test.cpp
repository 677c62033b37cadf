// The tests that ntru keys pass, at the real parameters.
#include <gtest/gtest.h>

#include <functional>

#include "rlwe_fixtures.h"
#include "statistics.h"

namespace ibeet::rlwe {
namespace {

using statistics::kFlagrant;
using statistics::kUnremarkable;

using Solution = std::vector<ShortPoly>;

constexpr int kKeys = 300;

class RlweKeys : public testing::Test {
 protected:
  // The columns of T = (e; r; I), two directions orthogonal to them all, and one under A_ID.
  std::vector<statistics::Direction> directions() const {
    const TrapdoorSpectra spectra = instance.trapdoor.spectra();
    std::vector<statistics::Direction> all = trapdoor_columns(instance.trapdoor);
    for (size_t row = 0; row < kGadgetColumn; ++row) {
      statistics::Direction& orthogonal = all.emplace_back(unit_column(row));
      for (size_t digit = 0; digit < kDigits; ++digit) {
        Spectrum& entry = orthogonal[kGadgetColumn + digit] = (row == 0 ? spectra.e : spectra.r)[digit];
        for (Complex& embedding : entry) embedding = conjugate(embedding) * -1.0;
      }
    }
    all.push_back(unit_column(kIdentityColumn));
    return all;
  }

  statistics::Sphericity measure(int keys, const std::function<Solution()>& next_key) const {
    statistics::Sphericity test(kDegree, 8.2e6, directions());
    for (int i = 0; i < keys; ++i) {
      std::vector<RealPoly> key;
      for (const ShortPoly& poly : next_key()) key.emplace_back(poly.begin(), poly.end());
      test.add(key);
    }
    return test;
  }

  statistics::Sphericity measure_issued_keys() {
    const Extractor extractor(instance.public_key, instance.trapdoor);
    return measure(kKeys, [&] {
      // As a holder of the key sees it, with x_0 from the equation.
      Solution x = unpack_signed<kKeyBits>(key_bytes(extractor.sample_left(instance.equation, coins)));
      x.insert(x.begin(), interpolate_centred(instance.equation.remainder(evaluate_each(x))));
      return x;
    });
  }

  // True solutions, from a perturbation that is wrong.
  statistics::Sphericity measure_with(const std::function<Solution()>& perturbation, int keys = 100) {
    return measure(keys, [&] {
      Solution x = perturbation();
      steer_to_solution(instance.equation, instance.trapdoor, x, coins);
      return x;
    });
  }

  // A typical trapdoor adds 0.1% to the variance along itself, and it takes thousands of keys to see that.
  // This valid one adds 1.3% at every embedding: it is made of a Golay pair, whose squares sum to 2n at each.
  void take_the_most_visible_trapdoor() {
    ShortPoly p{1};
    ShortPoly q{1};
    for (size_t size = 1; size < kDegree; size *= 2) {
      for (size_t i = 0; i < size; ++i) {
        p[size + i] = q[i];
        q[size + i] = -q[i];
        q[i] = p[i];
      }
    }
    Solution row = scaled({p, q}, 4);
    for (const ShortPoly& poly : scaled({p, q, ShortPoly{}}, 3)) row.push_back(poly);
    instance.trapdoor = Trapdoor::parse(Trapdoor{row, row}.serialize());
    ASSERT_TRUE(instance.trapdoor.fits_key_width());
    instance.public_key = instance.trapdoor.public_key(instance.public_key.seed);
    instance.equation = instance.public_key.equation(instance.identity);
  }

  Coins coins = numbered_coins(1);
  Instance instance{coins};
};

TEST_F(RlweKeys, AreSphericalAtTheStatedWidth) {
  const statistics::Sphericity test = measure_issued_keys();
  EXPECT_LT(test.coefficient_score(), kUnremarkable);
  EXPECT_LT(test.direction_score(), kUnremarkable);
}

TEST_F(RlweKeys, HideTheMostVisibleTrapdoor) {
  take_the_most_visible_trapdoor();
  EXPECT_LT(measure_issued_keys().direction_score(), kUnremarkable);
}

// The power of the last test: as many keys, and the same limit.
TEST_F(RlweKeys, APerturbationThatIgnoresTheTrapdoorFails) {
  take_the_most_visible_trapdoor();
  const PerturbationSampler sampler(scaled(instance.trapdoor, 0));
  const statistics::Sphericity test = measure_with([&] { return sampler.sample(coins); }, kKeys);
  EXPECT_LT(test.coefficient_score(), kUnremarkable);
  EXPECT_GT(test.direction_score(), kUnremarkable);
  std::printf("score %.1f\n", test.direction_score());
}

TEST_F(RlweKeys, NoPerturbationFails) {
  const statistics::Sphericity test = measure_with([] { return Solution(kColumns); });
  EXPECT_GT(test.coefficient_score(), kFlagrant);
  EXPECT_GT(test.direction_score(), kFlagrant);
}

TEST_F(RlweKeys, ASlightlyNarrowSamplerFails) {
  const PerturbationSampler sampler(instance.trapdoor);
  const statistics::Sphericity test = measure_with([&] { return scaled(sampler.sample(coins), 0.99); });
  EXPECT_GT(test.coefficient_score(), kFlagrant);
}

// It takes too much away along T, and the rest is widened to make up for that.
TEST_F(RlweKeys, AnOvershapedPerturbationFailsOnlyAlongTheTrapdoor) {
  const PerturbationSampler sampler(scaled(instance.trapdoor, 8));
  const statistics::Sphericity test = measure_with([&] { return scaled(sampler.sample(coins), 1.007); });
  EXPECT_LT(test.coefficient_score(), kUnremarkable);
  EXPECT_GT(test.direction_score(), kFlagrant);
}

}  // namespace
}  // namespace ibeet::rlwe
