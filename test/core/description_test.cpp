// Writer keys, and what a ciphertext says of how it was written.
#include <set>

#include "scheme/value_layout.h"
#include "scheme_fixtures.h"

namespace ibeet {
namespace {

RUN_ON_EACH_SUITE(Writing);

TEST_P(Writing, AWriterKeyGivesOneCapsuleForEachIdentity) {
  const WriterKey key = WriterKey::generate();
  const CapsuleWriter first = alice.encryptor.capsule_of(key);
  const CapsuleWriter again =
      Encryptor(master.params(), "alice").capsule_of(WriterKey::from_text(key.expose_secret_text()));
  EXPECT_EQ(first.capsule().id(), again.capsule().id());
  EXPECT_NE(first.capsule().id(), alice.encryptor.capsule_of(WriterKey::generate()).capsule().id());
  EXPECT_NE(first.capsule().id(), alice.encryptor.capsule_of(WriterKey::of_owner(alice.key)).capsule().id());

  const Ciphertext value = again.encrypt(bytes_of("flu"));
  EXPECT_NE(value.view().nonce(), first.encrypt(bytes_of("flu")).view().nonce());
  EXPECT_EQ(text_of(alice.decryptor.open(first.capsule()).decrypt(value)), "flu");
}

TEST_P(Writing, AValueSaysHowItWasWritten) {
  const Ciphertext plain = alice.encrypt("7");
  EXPECT_EQ(plain.bytes()[kFlagsOffset], ValueLayout::kInlineFlag);  // as release 1.0 reads it
  EXPECT_EQ(plain.view().type(), ValueType::unknown);
  EXPECT_EQ(plain.view().bucket(), 1U);
  EXPECT_FALSE(alice.encrypt("7", {.type = ValueType::number}).view().tag_key_id());

  const TagKey key = TagKey::generate();
  const CapsuleWriter writer = alice.encryptor.new_capsule();
  const TagReader reader = alice.tester.open(writer.capsule());
  for (unsigned bits = 0; bits <= kMaxBucketBits; ++bits) {
    const Ciphertext value = writer.encrypt(bytes_of("7"), {&key, 0, ValueType::number, bits});
    const CiphertextHead head(value.bytes().first(CiphertextHead::kSize));
    EXPECT_EQ(head.tag_key_id(), key.id());
    EXPECT_EQ(head.type(), ValueType::number);
    EXPECT_EQ(head.bucket() >> bits, 1U);
    EXPECT_EQ(head.bucket(), reader.tag(value).bucket(bits));
  }
  EXPECT_ERROR(invalid_argument, alice.encrypt("7", {.bucket_bits = 8}));
  EXPECT_ERROR(invalid_argument, alice.encrypt("7", {.tag_key = &key, .bucket_bits = kMaxBucketBits + 1}));
}

TEST_P(Writing, ABucketShowsNoMoreBitsThanItsWidth) {
  const TagKey key = TagKey::generate();
  const CapsuleWriter writer = alice.encryptor.new_capsule();
  std::set<uint8_t> second_bytes;
  for (int i = 0; i < 1000; ++i) {
    const Ciphertext value = writer.encrypt(bytes_of("7"), {.tag_key = &key, .bucket_bits = 13});
    second_bytes.insert(value.view().nonce()[ValueLayout::kBucketInNonce + 1]);
  }
  EXPECT_EQ(second_bytes.size(), 8U);
}

TEST_P(Writing, ItsDescriptionIsAuthenticated) {
  const TagKey key = TagKey::generate();
  const Ciphertext value = alice.encrypt("7", {&key, 0, ValueType::number, 16});
  for (size_t offset = ValueLayout::kNonceOffset; offset < ValueLayout::kNonceOffset + 6; ++offset) {
    Bytes altered = copy_of(value.bytes());
    altered[offset] ^= 1;
    EXPECT_ERROR(forged,
                 hash_tag(Ciphertext::from_bytes(resealed(altered, Kind::ciphertext)), alice.trapdoor));
  }
  Bytes undescribed = copy_of(value.bytes());
  undescribed[kFlagsOffset] ^= ValueLayout::kDescribedFlag;
  EXPECT_ERROR(forged,
               hash_tag(Ciphertext::from_bytes(resealed(undescribed, Kind::ciphertext)), alice.trapdoor));
}

TEST_P(Writing, OurOwnCiphertextsAreRecognized) {
  const Ciphertext value = to_shared(alice.encrypt("7"));
  EXPECT_TRUE(is_ciphertext(value.bytes()) && is_ciphertext(bytes_of(value.to_text())));
  EXPECT_TRUE(is_ciphertext(bytes_of("\\x" + to_hex(value.bytes()))));
  EXPECT_FALSE(is_ciphertext(value.view().bytes().subspan(1)) ||
               is_ciphertext(bytes_of("ibeet-ciphertext:")));
  Bytes lookalike = copy_of(value.bytes());
  lookalike.back() ^= 1;
  EXPECT_FALSE(is_ciphertext(lookalike));
}

}  // namespace
}  // namespace ibeet
