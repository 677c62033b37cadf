#include <gtest/gtest.h>

#include <cfenv>
#include <cmath>
#include <numbers>
#include <optional>

#include "ibeet/error.h"
#include "rlwe_fixtures.h"
#include "scheme_fixtures.h"

namespace ibeet::rlwe {
namespace {

std::string fingerprint(ByteView bytes) { return to_hex(Hash(Domain::checksum).add(bytes).digest()); }

class RlweIbe : public testing::Test {
 protected:
  Bytes encrypt(const IbeEncryptor& encryptor, const Secret32& message) {
    Bytes ciphertext(ibe.sizes().ciphertext);
    encryptor.encrypt(message, coins, ciphertext);
    return ciphertext;
  }

  std::optional<ErrorCode> key_refusal(ByteView key) const {
    return error_of([&] { ibe.decryptor(instance.keys.public_key, instance.identity, key); });
  }

  std::optional<ErrorCode> master_refusal(ByteView public_key, ByteView master_key) const {
    return error_of([&] { ibe.extractor(public_key, master_key); });
  }

  const Ibe& ibe = rlwe_ibe();
  Coins coins = numbered_coins(0);
  const Instance instance{coins};
};

// docs/formats-rlwe.md prints these as its test vector.
TEST_F(RlweIbe, KnownAnswers) {
  const auto message = filled<Secret32>(coins);
  const Bytes ciphertext = encrypt(*ibe.encryptor(instance.keys.public_key, instance.identity), message);
  EXPECT_EQ(fingerprint(instance.keys.public_key),
            "3efa87a34a04959dacbed5da5005d7e51367179b26c9682f0947c8a83b155a2d");
  EXPECT_EQ(fingerprint(instance.keys.master_key),
            "5b0596ebd57a8679ddeff9a09b85b47ebdac129ac70f8c52937a2d057933bf8f");
  EXPECT_EQ(fingerprint(ciphertext), "99f6ad2cb4fec5a5d2b8390050014bb30e6d176d98e4e5f6475da98df65bb779");
}

TEST_F(RlweIbe, KeysOfReleasesWithFreshCoinsDecryptToo) {
  const auto extractor = ibe.extractor(instance.keys.public_key, instance.keys.master_key);
  const std::array keys = {extractor->extract(instance.identity), key_bytes(instance.solution(coins))};
  EXPECT_EQ(keys[0], extractor->extract(instance.identity));
  EXPECT_NE(keys[0], keys[1]);

  const auto message = filled<Secret32>(coins);
  const Bytes ciphertext = encrypt(*ibe.encryptor(instance.keys.public_key, instance.identity), message);
  for (const SecretBytes& key : keys) {
    ASSERT_EQ(key.size(), ibe.sizes().identity_key);
    EXPECT_EQ(ibe.decryptor(instance.keys.public_key, instance.identity, key)->decrypt(ciphertext), message);
  }
}

// No trapdoor touches a key's last column, so it shows whether two keys had the same coins.
TEST_F(RlweIbe, OtherArithmeticTakesOtherCoins) {
  const Extractor extractor(instance.public_key, instance.trapdoor);
  const ShortPoly usual = unpack_signed<kKeyBits>(extractor.extract(instance.identity)).back();
  ASSERT_EQ(std::fesetround(FE_UPWARD), 0);
  const SecretBytes key = extractor.extract(instance.identity);
  ASSERT_EQ(std::fesetround(FE_TONEAREST), 0);

  const ShortPoly other = unpack_signed<kKeyBits>(key).back();
  size_t alike = 0;
  for (size_t i = 0; i < kDegree; ++i) alike += (usual[i] - other[i]) % kCoarseUnit == 0 ? 1 : 0;
  EXPECT_LT(alike, 3U);
}

TEST_F(RlweIbe, OneIdentityBitSeparatesKeysAndCiphertexts) {
  const SecretBytes key = key_bytes(instance.solution(coins));
  const Decryptor decryptor(instance.equation, key);
  const auto message = filled<Secret32>(coins);
  for (const size_t bit : {0, 7, 8, 255}) {
    IbeIdentity other = instance.identity;
    other[bit / 8] ^= static_cast<uint8_t>(1 << bit % 8);
    EXPECT_NE(decryptor.decrypt(encrypt(*ibe.encryptor(instance.keys.public_key, other), message)), message);
    EXPECT_EQ(error_of([&] { ibe.decryptor(instance.keys.public_key, other, key); }), ErrorCode::forged);
  }
}

TEST_F(RlweIbe, DecryptionNoiseMatchesTheDesign) {
  constexpr size_t kKeys = 8;
  constexpr size_t kCiphertexts = 40;
  double squares = 0;
  double largest = 0;
  for (size_t key = 0; key < kKeys; ++key) {
    const Decryptor decryptor(instance.equation, key_bytes(instance.solution(coins)));
    for (size_t round = 0; round < kCiphertexts; ++round) {
      const auto message = filled<Secret32>(coins);
      const Bytes ciphertext = encrypt(decryptor.encryptor(), message);
      ASSERT_EQ(decryptor.decrypt(ciphertext), message);
      const Poly unmasked = decryptor.unmask(ciphertext);
      for (size_t i = 0; i < kDegree; ++i) {
        const uint64_t bit = message[i % kMessageBits / 8] >> i % 8 & 1;
        const auto noise = static_cast<double>(centred(subtract(unmasked[i], bit * (kModulus / 2))));
        squares += noise * noise;
        largest = std::max(largest, std::abs(noise));
      }
    }
  }
  const double measured = std::sqrt(squares / (kKeys * kCiphertexts * kDegree));

  const auto rounding_variance = [](unsigned bits) { return std::pow(4.0, kModulusBits - bits) / 12; };
  const double row_variance =
      kColumns * std::pow(kNoiseWidth, 2) + (kColumns - 1) * rounding_variance(kRowBits);
  const double predicted =
      std::sqrt(kDegree * std::pow(kKeyWidth, 2) * row_variance + rounding_variance(kMaskedBits));

  EXPECT_NEAR(measured / predicted, 1, 0.005);
  EXPECT_LT(largest, 5.5 * predicted);
}

TEST_F(RlweIbe, RefusesAKeyThatSolvesNothing) {
  const std::vector<ShortPoly> solution = instance.solution(coins);
  EXPECT_EQ(key_refusal(key_bytes(solution)), std::nullopt);
  for (size_t column = 1; column < kColumns; ++column) {
    std::vector<ShortPoly> altered = solution;
    ++altered[column][100 * column];
    EXPECT_EQ(key_refusal(key_bytes(altered)), ErrorCode::forged) << column;
  }
  EXPECT_EQ(key_refusal(Bytes(kIdentityKeySize, 0)), ErrorCode::forged);
  EXPECT_EQ(key_refusal(Bytes(kIdentityKeySize, 0xff)), ErrorCode::forged);
  EXPECT_EQ(key_refusal(key_bytes(Instance(coins).solution(coins))), ErrorCode::forged);
}

TEST_F(RlweIbe, RefusesASolutionThatIsTooLong) {
  const auto stretched_key = [this](double factor) {
    std::vector<ShortPoly> x = scaled(PerturbationSampler(instance.trapdoor).sample(coins), factor);
    steer_to_solution(instance.equation, instance.trapdoor, x, coins);
    return key_bytes(x);
  };
  EXPECT_EQ(key_refusal(stretched_key(1.08)), std::nullopt);
  EXPECT_EQ(key_refusal(stretched_key(1.12)), ErrorCode::forged);
}

TEST_F(RlweIbe, RefusesAMasterKeyOfAnotherPublicKey) {
  EXPECT_EQ(master_refusal(instance.keys.public_key, Instance(coins).keys.master_key), ErrorCode::forged);
  Trapdoor altered = instance.trapdoor;
  altered.e.back().back() = altered.e.back().back() == 0 ? 1 : 0;
  EXPECT_EQ(master_refusal(instance.keys.public_key, altered.serialize()), ErrorCode::forged);
}

TEST_F(RlweIbe, RefusesATrueTrapdoorThatTheWidthCannotHide) {
  Trapdoor lopsided = instance.trapdoor;
  lopsided.r[0].fill(1);  // its largest embedding is 2n/pi
  EXPECT_NEAR(lopsided.spectra().largest_singular_value(), 2 * kDegree / std::numbers::pi, 30);
  EXPECT_EQ(master_refusal(lopsided.public_key(instance.public_key.seed).serialize(), lopsided.serialize()),
            ErrorCode::forged);
}

TEST_F(RlweIbe, RefusesCoefficientsOutOfRange) {
  for (const int64_t coefficient : {-kTrapdoorEta - 1, kTrapdoorEta + 1}) {
    Trapdoor wide = instance.trapdoor;
    wide.r.back().back() = coefficient;
    EXPECT_EQ(master_refusal(instance.keys.public_key, wide.serialize()), ErrorCode::malformed);
  }

  PublicKey unreduced = instance.public_key;
  unreduced.hidden_gadget.back().back() = kModulus;
  const Bytes bytes = unreduced.serialize();
  EXPECT_EQ(error_of([&] { ibe.encryptor(bytes, instance.identity); }), ErrorCode::malformed);
  EXPECT_EQ(error_of([&] { ibe.decryptor(bytes, instance.identity, Bytes(kIdentityKeySize)); }),
            ErrorCode::malformed);
  EXPECT_EQ(master_refusal(bytes, instance.keys.master_key), ErrorCode::malformed);
}

}  // namespace
}  // namespace ibeet::rlwe
