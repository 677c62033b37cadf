#include "suites/rlwe/extraction.h"

#include "ibeet/error.h"
#include "suites/rlwe/gadget.h"
#include "suites/rlwe/identity_key.h"
#include "suites/rlwe/packing.h"

namespace ibeet::rlwe {
namespace {

void add_to(ShortPoly& sum, const ShortPoly& term) {
  for (size_t i = 0; i < kDegree; ++i) sum[i] += term[i];
}

// Exact over the integers, because the result is far below q.
ShortPoly short_product(std::span<const ShortPoly> row, std::span<const Values> column) {
  return interpolate_centred(inner_product(evaluate_each(row), column));
}

// Where g++ 12 knows the size, it warns of a copy that Hash::add never makes.
[[gnu::noinline]] void add_memory(Hash& hash, std::span<const std::byte> memory) {
  hash.add({reinterpret_cast<const uint8_t*>(memory.data()), memory.size()});
}

}  // namespace

void steer_to_solution(const Equation& equation, const Trapdoor& trapdoor, std::vector<ShortPoly>& x,
                       Coins& coins) {
  const Values shortfall = equation.remainder(evaluate_each(std::span(x).subspan(1))) - evaluate(x[0]);
  const std::vector<ShortPoly> z = sample_gadget_preimage(interpolate(shortfall), coins);

  const std::vector<Values> z_values = evaluate_each(z);
  add_to(x[0], short_product(trapdoor.e, z_values));
  add_to(x[1], short_product(trapdoor.r, z_values));
  for (size_t digit = 0; digit < kDigits; ++digit) add_to(x[kGadgetColumn + digit], z[digit]);
}

Extractor::Extractor(PublicKey public_key, Trapdoor trapdoor)
    : public_key_(std::move(public_key)),
      trapdoor_(std::move(trapdoor)),
      perturbation_(trapdoor_),
      coin_key_(Hash(Domain::rlwe_extraction_key).add(trapdoor_.serialize()).secret()) {}

// It takes in the exact bits of a trial of the floating point: where those differ, so do all the coins.
Secret32 Extractor::seed_of(const IbeIdentity& identity, const Equation& equation) const {
  Coins trial(Hash(Domain::rlwe_extraction_coins).add(coin_key_).add_byte(0).add(identity).secret());
  Hash seed(Domain::rlwe_extraction_coins);
  seed.add(coin_key_).add_byte(1).add(identity);
  add_memory(seed, as_bytes(std::span(equation.target)));
  for (const Values& entry : equation.row) add_memory(seed, as_bytes(std::span(entry)));
  for (const RealPoly& centres : perturbation_.centres(trial)) add_memory(seed, as_bytes(std::span(centres)));
  return seed.secret();
}

std::vector<ShortPoly> Extractor::sample_left(const Equation& equation, Coins& coins) const {
  std::vector<ShortPoly> x = perturbation_.sample(coins);
  poll_interrupts();
  steer_to_solution(equation, trapdoor_, x, coins);
  return x;
}

SecretBytes Extractor::extract(const IbeIdentity& identity) const {
  const Equation equation = public_key_.equation(identity);
  const Secret32 seed = seed_of(identity, equation);
  const auto sample = [&] {
    Coins coins(seed);
    const std::vector<ShortPoly> x = sample_left(equation, coins);
    return pack_signed<kKeyBits>(std::span(x).subspan(1));
  };
  SecretBytes key = sample();
  if (key != sample()) throw_two_results();
  // Only a fault can fail this check, and a faulty key must not leave.
  verified_key(equation, key);
  return key;
}

}  // namespace ibeet::rlwe
