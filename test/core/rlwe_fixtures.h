#pragma once

#include <cmath>

#include "suites/rlwe/encryption.h"
#include "suites/rlwe/extraction.h"
#include "suites/rlwe/identity_key.h"
#include "suites/rlwe/packing.h"

namespace ibeet::rlwe {

// The coins of the seed (number, 0, ..., 0).
inline Coins numbered_coins(uint8_t number) { return Coins(Digest{number}); }

template <class Array>
Array filled(Coins& coins) {
  Array array;
  coins.fill_words(std::span<typename Array::value_type>(array));
  return array;
}

inline Poly uniform_poly(Coins& coins) {
  auto poly = filled<Poly>(coins);
  for (uint64_t& coefficient : poly) coefficient %= kModulus;
  return poly;
}

// An authority and one identity, from seeded coins.
struct Instance {
  explicit Instance(Coins& coins)
      : keys(rlwe_ibe().setup(coins)),
        identity(filled<IbeIdentity>(coins)),
        public_key(PublicKey::parse(keys.public_key)),
        trapdoor(Trapdoor::parse(keys.master_key)),
        equation(public_key.equation(identity)) {}

  // What extract gives, on other coins.
  std::vector<ShortPoly> solution(Coins& coins) const {
    return Extractor(public_key, trapdoor).sample_left(equation, coins);
  }

  Ibe::KeyPair keys;
  IbeIdentity identity;
  PublicKey public_key;
  Trapdoor trapdoor;
  Equation equation;
};

inline SecretBytes key_bytes(std::span<const ShortPoly> solution) {
  return pack_signed<kKeyBits>(solution.subspan(1));
}

inline std::vector<ShortPoly> scaled(std::vector<ShortPoly> polys, double factor) {
  for (ShortPoly& poly : polys) {
    for (int64_t& coefficient : poly) coefficient = std::lround(static_cast<double>(coefficient) * factor);
  }
  return polys;
}

inline Trapdoor scaled(const Trapdoor& trapdoor, double factor) {
  return {scaled(trapdoor.e, factor), scaled(trapdoor.r, factor)};
}

// Vectors as long as F_ID, by their embeddings.
inline std::vector<Spectrum> unit_column(size_t column) {
  std::vector<Spectrum> unit(kColumns, Spectrum(kDegree / 2));
  unit[column].assign(kDegree / 2, Complex{1, 0});
  return unit;
}

inline std::vector<std::vector<Spectrum>> trapdoor_columns(const Trapdoor& trapdoor) {
  const TrapdoorSpectra spectra = trapdoor.spectra();
  std::vector<std::vector<Spectrum>> columns;
  for (size_t digit = 0; digit < kDigits; ++digit) {
    std::vector<Spectrum>& column = columns.emplace_back(unit_column(kGadgetColumn + digit));
    column[0] = spectra.e[digit];
    column[1] = spectra.r[digit];
  }
  return columns;
}

}  // namespace ibeet::rlwe
