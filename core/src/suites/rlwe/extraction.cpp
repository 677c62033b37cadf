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

Issuer::Issuer(PublicKey public_key, Trapdoor trapdoor)
    : public_key_(std::move(public_key)),
      trapdoor_(std::move(trapdoor)),
      perturbation_(trapdoor_),
      coin_key_(Hash(Domain::rlwe_extraction_key)
                    .add(trapdoor_.serialize())
                    .add(public_key_.serialize())
                    .secret()) {}

Coins Issuer::coins_of(const IbeIdentity& identity) const {
  Coins trial(Hash(Domain::rlwe_extraction_coins).add(coin_key_).add_byte(0).add(identity).secret());
  Hash seed(Domain::rlwe_extraction_coins);
  seed.add(coin_key_).add_byte(1).add(identity);
  for (const RealPoly& centres : perturbation_.centres(trial))
    seed.add({reinterpret_cast<const uint8_t*>(centres.data()), centres.size() * sizeof(double)});
  return Coins(seed.secret());
}

std::vector<ShortPoly> Issuer::sample_left(const Equation& equation, Coins& coins) const {
  std::vector<ShortPoly> x = perturbation_.sample(coins);
  poll_interrupts();
  steer_to_solution(equation, trapdoor_, x, coins);
  return x;
}

SecretBytes Issuer::key_of(const IbeIdentity& identity) const {
  const Equation equation = public_key_.equation(identity);
  Coins coins = coins_of(identity);
  const std::vector<ShortPoly> x = sample_left(equation, coins);
  SecretBytes key = pack_signed<kKeyBits>(std::span(x).subspan(1));
  // Only a fault can fail this check, and a faulty key must not leave.
  verified_key(equation, key);
  return key;
}

}  // namespace ibeet::rlwe
