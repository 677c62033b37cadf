// A consent's terms, its MAC and its keys.
#include <rapidcheck.h>

#include "ibeet/consent.h"
#include "scheme_fixtures.h"

namespace ibeet {
namespace {

using namespace std::chrono_literals;
using std::chrono::sys_days;

RUN_ON_EACH_SUITE(Consents);

ConsentTerms terms_of(const Party& owner) {
  return {.recipient = owner.tester.recipient(),
          .role = "office",
          .scopes = {"bmi", "dx"},
          .years = {2024, 2025},
          .until = sys_days(2999y / 1 / 1)};
}

ConsentTerms with_counts(size_t scopes, size_t years) {
  ConsentTerms terms{.role = "office"};
  for (size_t i = 0; i < scopes; ++i) terms.scopes.push_back(std::to_string(i));
  for (size_t i = 0; i < years; ++i) terms.years.push_back(static_cast<Period>(i + 1));
  return terms;
}

TEST_P(Consents, RoundTripInWhateverOrderTheyAreGiven) {
  EXPECT_TRUE(rc::check([&] {
    using rc::gen::container;
    ConsentTerms terms = terms_of(alice);
    terms.scopes = *rc::gen::resize(9, container<std::vector<std::string>>(rc::gen::nonEmpty(
                                           container<std::string>(rc::gen::inRange('A', '{')))));
    terms.years = *container<std::vector<Period>>(rc::gen::inRange<Period>(1, kMaxPeriod + 1));
    if (terms.scopes.empty()) terms.years.clear();
    terms.until = Instant(std::chrono::microseconds(*rc::gen::inRange<int64_t>(-(1LL << 55), 1LL << 57)));
    terms.is_standing = *rc::gen::arbitrary<bool>();
    const Consent consent = Consent::create(terms, &alice.tester);
    const Consent read = Consent::from_text(consent.to_text());
    RC_ASSERT(read.terms() == consent.terms() && read.is_signed_by(alice.tester));
    RC_ASSERT(read.terms().until == terms.until && read.terms().is_standing == terms.is_standing);
    std::ranges::reverse(terms.scopes);
    std::ranges::reverse(terms.years);
    RC_ASSERT(Consent::create(terms, &alice.tester).to_text() == consent.to_text());
  }));
}

TEST_P(Consents, NoAlteredBitPassesTheMac) {
  const Consent consent = Consent::create(terms_of(alice), &alice.tester);
  size_t readable = 0;
  for (size_t bit = 0; bit < 8 * (consent.bytes().size() - checksum_size(Kind::consent)); ++bit) {
    Bytes bytes = copy_of(consent.bytes());
    bytes[bit / 8] ^= 1U << (bit % 8);
    try {
      EXPECT_FALSE(Consent::from_bytes(resealed(bytes, Kind::consent)).is_signed_by(alice.tester)) << bit;
      ++readable;
    } catch (const Error& error) {
      EXPECT_NE(error.code(), ErrorCode::system);
    }
  }
  EXPECT_GT(readable, 8 * (32 + 16));
}

TEST_P(Consents, OnlyTheOwnerSigns) {
  ConsentTerms terms = terms_of(alice);
  EXPECT_FALSE(Consent::create(terms).is_signed_by(alice.tester));
  for (const Party* checker : {&alice, &bob})
    EXPECT_FALSE(Consent::create(terms, &bob.tester).is_signed_by(checker->tester));
  terms.giver = Giver::registrar;
  EXPECT_FALSE(Consent::create(terms, &alice.tester).is_signed_by(alice.tester));
}

TEST_P(Consents, TheirKeysOpenTheirScopesAndYearsAlone) {
  const CapsuleWriter writer = alice.encryptor.new_capsule();
  const TagReader whole = alice.tester.open(writer.capsule());
  const ConsentTerms terms = terms_of(alice);
  const SecretBytes keys = keys_of_part(terms, 1, whole);
  for (const char* scope : {"bmi", "dx"}) {
    for (const Period period : std::array<Period, 4>{kNoPeriod, 2023, 2024, 2025}) {
      const Label label{scope_id(scope), period};
      const Ciphertext value = writer.encrypt(bytes_of("flu"), {.label = label});
      // Its holder may claim a key for any label, and for any level.
      const auto opens = [&](const LabelKey& key) {
        return LabelReader(whole.capsule_id(), {label.scope, period, key.key}, label).try_tag(value) ||
               LabelReader(whole.capsule_id(), {label.scope, kNoPeriod, key.key}, label).try_tag(value) ||
               reader_in(whole.capsule_id(), key.key).try_tag(value);
      };
      EXPECT_EQ(std::ranges::any_of(label_keys_in(terms, 1, keys), opens),
                scope == terms.scopes[1] && period >= 2024);
    }
  }
  EXPECT_ERROR(malformed, label_keys_in(terms, 1, ByteView(keys).first(32)));
  EXPECT_ERROR(malformed, reader_in(whole.capsule_id(), keys));
}

TEST(ConsentLimits, AreThoseStated) {
  for (const auto& [scopes, years] : {std::pair(255, 16), {16, 255}, {64, 64}})
    EXPECT_EQ(Consent::from_bytes(Consent::create(with_counts(scopes, years)).bytes()).terms().parts(),
              scopes);
  EXPECT_ERROR(too_large, Consent::create(with_counts(256, 0)));
  EXPECT_ERROR(too_large, Consent::create(with_counts(1, 256)));
  EXPECT_ERROR(too_large, Consent::create(with_counts(17, 241)));
  EXPECT_ERROR(too_large, Consent::create({.role = std::string(256, 'r')}));
  const std::vector<ConsentTerms> refused{{.role = ""},
                                          {.role = "r", .years = {2025}},
                                          {.role = "r", .scopes = {"a b"}},
                                          {.role = "r", .scopes = {"a"}, .years = {0}},
                                          {.role = "r", .scopes = {"a"}, .years = {10000}},
                                          {.role = "r", .until = sys_days(10000y / 1 / 1)},
                                          {.role = "r", .signed_on = sys_days()},
                                          {.role = "r", .giver = Giver::registrar, .is_standing = true}};
  for (const ConsentTerms& terms : refused) EXPECT_ERROR(invalid_argument, Consent::create(terms));
}

TEST(Years, AreReadAsTheyAreDescribed) {
  EXPECT_EQ(describe_years(parse_years(" 2025,2019 2023-2024 0044 2024")), "0044 2019 2023-2025");
  for (const char* text : {"", " ,", "24", "24-25", "0000", "2025-2024", "2024-", "-2024", "+024",
                           "2024 - 2025", "2023-2024-2025", "10000"})
    EXPECT_ERROR(invalid_argument, parse_years(text)) << text;
  EXPECT_TRUE(rc::check([] {
    const auto set =
        *rc::gen::nonEmpty(rc::gen::container<std::set<Period>>(rc::gen::inRange<Period>(1, 10000)));
    const std::vector years(set.begin(), set.end());
    RC_ASSERT(parse_years(describe_years(years)) == years);
  }));
}

}  // namespace
}  // namespace ibeet
