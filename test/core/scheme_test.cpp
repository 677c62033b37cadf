// What honest parties get.
#include <rapidcheck.h>

#include <set>

#include "lattice/backend.h"
#include "scheme_fixtures.h"

namespace ibeet {
namespace {

RUN_ON_EACH_SUITE(Scheme);

TEST_P(Scheme, RoundTripsAnyValueAtAnyPadding) {
  const CapsuleWriter writer = alice.encryptor.new_capsule();
  const CapsuleReader reader = alice.decryptor.open(writer.capsule());
  const TagReader tags = alice.tester.open(writer.capsule());
  EXPECT_TRUE(rc::check([&](const Bytes& value, uint8_t slack) {
    const Ciphertext shared = writer.encrypt(value, {.pad_to = slack == 0 ? 0 : value.size() + slack});
    const Ciphertext standalone = to_inline(shared, writer.capsule());
    RC_ASSERT(copy_of(to_shared(standalone).bytes()) == copy_of(shared.bytes()));
    for (const Ciphertext& form : {shared, standalone}) {
      RC_ASSERT(copy_of(reader.decrypt(Ciphertext::from_bytes(form.bytes()))) == value);
      RC_ASSERT(tags.tag(form) == tag_of(value));
      RC_ASSERT(hash_tag(form, reader.trapdoor2(shared)) == tag_of(value));
    }
  }));
}

TEST_P(Scheme, RoundTripsValuesThatLookLikePadding) {
  for (const Bytes& value : {Bytes{}, Bytes{0x80}, Bytes{0x80, 0}, Bytes(31, 0), Bytes(32, 0x80)}) {
    EXPECT_EQ(copy_of(decrypt(alice.key, alice.encryptor.encrypt(value))), value);
  }
}

TEST_P(Scheme, AllThreeTestsTellEqualFromUnequal) {
  const Ciphertext a = alice.encrypt("obese");
  const ValueTrapdoor for_a = trapdoor2(alice.key, a);
  for (const Suite other_suite : {Suite::ntru, Suite::rlwe}) {
    const Party& other = world_of(other_suite).bob;
    for (const std::string_view value : {"obese", "obese "}) {
      const Ciphertext b = other.encrypt(value, {.pad_to = 100});
      const ValueTrapdoor for_b = trapdoor2(other.key, b);
      const bool equal = value == "obese";
      EXPECT_EQ(test1(a, alice.trapdoor, b, other.trapdoor), equal);
      EXPECT_EQ(test2(a, for_a, b, for_b), equal);
      EXPECT_EQ(test3(a, alice.trapdoor, b, for_b), equal);
      EXPECT_EQ(test3(a, for_a, b, other.trapdoor), equal);
    }
  }
}

TEST_P(Scheme, EqualValuesShareNoField) {
  const CapsuleWriter writer = alice.encryptor.new_capsule();
  const CapsuleReader reader = alice.decryptor.open(writer.capsule());
  BulkEncryptor bulk;
  std::set<Bytes> blocks;
  for (int i = 0; i < 600; ++i) {
    const Ciphertext ciphertext =
        i % 10 == 0 ? writer.encrypt(bytes_of("same"))
                    : Ciphertext::from_bytes(bulk.encrypt(writer.keys(), bytes_of("same")).bytes());
    ASSERT_EQ(text_of(reader.decrypt(ciphertext)), "same");
    for (size_t offset = 20; offset < 132; offset += 16)
      blocks.insert(copy_of(ciphertext.bytes().subspan(offset, 16)));
  }
  EXPECT_EQ(blocks.size(), 600 * 7);
  EXPECT_NE(alice.encrypt("same").view().capsule_id(), alice.encrypt("same").view().capsule_id());
}

TEST_P(Scheme, PaddingHidesLength) {
  const CapsuleWriter writer = alice.encryptor.new_capsule();
  const auto size = [&](size_t length, size_t pad_to) {
    return writer.encrypt(Bytes(length), {.pad_to = pad_to}).bytes().size();
  };
  EXPECT_EQ(size(0, 0), 140);
  EXPECT_EQ(size(31, 0), 140);
  EXPECT_EQ(size(32, 0), 172);
  EXPECT_EQ(size(0, 64), size(64, 64));
  EXPECT_ERROR(invalid_argument, size(65, 64));
  EXPECT_EQ(alice.encrypt("").bytes().size(), 140 + 32 + 2 * (GetParam() == Suite::ntru ? 3712 : 102400));
}

TEST_P(Scheme, EnforcesItsLimits) {
  const Bytes largest(kMaxValueSize, 7);
  EXPECT_TRUE(std::ranges::equal(
      decrypt(alice.key, Ciphertext::from_text(alice.encryptor.encrypt(largest).to_text())), largest));
  EXPECT_ERROR(too_large, alice.encryptor.encrypt(Bytes(kMaxValueSize + 1)));
  EXPECT_ERROR(too_large, alice.encrypt("", {.pad_to = kMaxValueSize + 1}));

  const Params params = master.params();
  EXPECT_EQ(extract(master, std::string(kMaxIdentitySize, 'x')).owner().identity.size(), kMaxIdentitySize);
  EXPECT_ERROR(too_large, params.recipient(std::string(kMaxIdentitySize + 1, 'x')));
  EXPECT_NE(params.recipient("Zoë 東京 🏥"), params.recipient("zoë 東京 🏥"));
  using namespace std::string_view_literals;
  for (const auto bad :
       {""sv, "a\0b"sv, "Zo\xeb"sv, "\xc0\x80"sv, "\xed\xa0\x80"sv, "\xf4\x90\x80\x80"sv, "\x80"sv}) {
    EXPECT_ERROR(invalid_argument, params.recipient(bad));
  }
}

TEST_P(Scheme, KeyedTagsMatchOnlyUnderTheirKey) {
  const TagKey key = TagKey::generate();
  const TagKey other = TagKey::generate();
  const Ciphertext ciphertext = alice.encrypt("flu", {.tag_key = &key});
  const Tag tag = hash_tag(ciphertext, alice.trapdoor);
  EXPECT_EQ(tag, hash_tag(bob.encrypt("flu", {.tag_key = &key}), bob.trapdoor));
  EXPECT_EQ(tag, tag_of(bytes_of("flu"), &key));
  EXPECT_NE(tag, tag_of(bytes_of("flu"), &other));
  EXPECT_NE(tag, tag_of(bytes_of("flu")));
  EXPECT_EQ(text_of(decrypt(alice.key, ciphertext)), "flu");
  EXPECT_EQ(text_of(decrypt(alice.key, ciphertext, &key)), "flu");
  EXPECT_ERROR(wrong_key, decrypt(alice.key, ciphertext, &other));
}

TEST_P(Scheme, AKeyExtractedAgainOpensOldValues) {
  const SecretKey again = extract(MasterKey::from_text(master.expose_secret_text()), "alice");
  EXPECT_EQ(text_of(decrypt(again, alice.encrypt("old"))), "old");
  EXPECT_EQ(again.expose_secret_text(), alice.key.expose_secret_text());
}

TEST_P(Scheme, EachBackEndOpensTheOthersCapsules) {
  for (const Backend writer : {Backend::vector, Backend::portable}) {
    set_backend(writer);
    const Ciphertext ciphertext = alice.encrypt("x");
    set_backend(writer == Backend::vector ? Backend::portable : Backend::vector);
    EXPECT_EQ(text_of(decrypt(alice.key, ciphertext)), "x");  // re-encryption compares every byte
  }
}

TEST_P(Scheme, LongOperationsCanBeInterrupted) {
  set_interrupt_check([] { throw std::out_of_range("cancelled"); });
  EXPECT_THROW(setup(GetParam()), std::out_of_range);
  EXPECT_THROW(extract(master, "carol"), std::out_of_range);
  set_interrupt_check(nullptr);
}

}  // namespace
}  // namespace ibeet
