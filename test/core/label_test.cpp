// Labelled values, and the keys between Type 1 and Type 2.
#include "scheme/key_layout.h"
#include "scheme/value.h"
#include "scheme/value_layout.h"
#include "scheme_fixtures.h"

namespace ibeet {
namespace {

RUN_ON_EACH_SUITE(Labels);

Label label_of(std::string_view scope, Period period) { return {scope_id(scope), period}; }

std::vector<Label> some_labels() {
  std::vector<Label> labels;
  for (const char* scope : {"visits.dx", "visits.dx3"}) {
    for (const int period : {0, 1, 256, 2024, 2025, 9999})
      labels.push_back(label_of(scope, checked_period(period)));
  }
  return labels;
}

TEST(ScopeNames, OnlyAsciiLettersAreFolded) {
  EXPECT_EQ(label_scope_name("Visits.BMI_Z@[Ä"), "visits.bmi_z@[Ä");
  EXPECT_EQ(scope_id("Visits.DX"), scope_id("visits.dx"));
  EXPECT_NE(scope_id("Ä"), scope_id("ä"));
}

TEST(ScopeNames, WhatAListCouldNotHoldIsRefused) {
  for (const char* name :
       {"",       "a b",    "a,b",    "a/b",      "a\tb",         "a\n",    "\x7f",   "\u0085",
        "\u009f", "\u00a0", "\u1680", "\u2000",   "\u200a",       "\u2028", "\u2029", "\u202f",
        "\u205f", "\u3000", "\xff",   "\xc0\xaf", "\xed\xa0\x80", "a\xc3"}) {
    EXPECT_ERROR(invalid_argument, scope_id(name)) << name;
  }
  EXPECT_ERROR(invalid_argument, scope_id(std::string_view("a\0b", 3)));
  EXPECT_EQ(label_scope_name(std::string(kMaxScopeNameSize, 'a')).size(), kMaxScopeNameSize);
  EXPECT_ERROR(too_large, scope_id(std::string(kMaxScopeNameSize + 1, 'a')));
}

TEST_P(Labels, ThePapersAlgorithmsWorkOnThem) {
  const TagKey tag_key = TagKey::generate();
  const Label label = label_of("visits.dx", 2025);
  for (const size_t size : {0, 31, 32, 1000}) {
    const std::string value(size, 'x');
    const Ciphertext a = alice.encrypt(value, {&tag_key, 0, ValueType::text, 8, label});
    const Ciphertext old = bob.encrypt(value, {&tag_key});
    const ValueTrapdoor for_a = trapdoor2(alice.key, a);
    EXPECT_EQ(text_of(decrypt(alice.key, a, &tag_key)), value);
    EXPECT_EQ(for_a.label(), label);
    EXPECT_TRUE(test1(a, alice.trapdoor, old, bob.trapdoor));
    EXPECT_TRUE(test2(to_shared(a), for_a, old, trapdoor2(bob.key, old)));
    EXPECT_TRUE(test3(a, for_a, old, bob.trapdoor));
    EXPECT_FALSE(test3(a, for_a, bob.encrypt("y", {.tag_key = &tag_key, .label = label}), bob.trapdoor));
    EXPECT_EQ(copy_of(to_inline(to_shared(a), a.view().capsule()).bytes()), copy_of(a.bytes()));
  }
}

TEST_P(Labels, AHeadShowsTheLabel) {
  const Label label = label_of("visits.dx", 2025);
  const Ciphertext value = to_shared(alice.encrypt("flu", {.label = label}));
  EXPECT_EQ(value.bytes().size(), 150U);
  EXPECT_TRUE(is_ciphertext(value.bytes()));
  EXPECT_EQ(CiphertextHead(value.bytes().first(CiphertextHead::kSize)).label(), label);
  EXPECT_ERROR(malformed, CiphertextHead(value.bytes().first(CiphertextHead::kSize - 1)));
  const Ciphertext old = alice.encrypt("flu");
  EXPECT_FALSE(CiphertextHead(old.bytes().first(36)).label());  // all that a 1.1 program fetches
  EXPECT_ERROR(invalid_argument, alice.encrypt("flu", {.label = label_of("visits.dx", 10000)}));
}

TEST_P(Labels, EachKeyOpensExactlyItsLabels) {
  const CapsuleWriter writer = alice.encryptor.new_capsule();
  const CapsuleWriter other = alice.encryptor.new_capsule();
  const TagReader whole = alice.tester.open(writer.capsule());
  const Tag tag = tag_of(bytes_of("flu"));
  for (const Label& written : some_labels()) {
    const Ciphertext value = writer.encrypt(bytes_of("flu"), {.label = written});
    const LabelReader reader = whole.reader_of(written);
    EXPECT_EQ(whole.try_tag(value), tag);
    EXPECT_FALSE(reader.try_tag(writer.encrypt(bytes_of("flu"))));
    EXPECT_FALSE(reader.try_tag(other.encrypt(bytes_of("flu"), {.label = written})));
    EXPECT_FALSE(LabelReader(whole.capsule_id(),
                             other.keys().tag_reader().label_key(written.scope, written.period), written)
                     .try_tag(value));

    for (const Label& given : some_labels()) {
      EXPECT_EQ(whole.reader_of(given).try_tag(value).has_value(), given == written);
      const LabelKey key = whole.label_key(given.scope, given.period);
      const bool is_covered = given == written || given == Label{written.scope, kNoPeriod};
      if (is_covered) {
        EXPECT_EQ(LabelReader(whole.capsule_id(), key, written).try_tag(value), tag);
        continue;
      }
      EXPECT_ERROR(wrong_key, LabelReader(whole.capsule_id(), key, written));
      // Nor does it help to say that the key is another.
      for (const Period claimed : {written.period, kNoPeriod})
        EXPECT_FALSE(
            LabelReader(whole.capsule_id(), {written.scope, claimed, key.key}, written).try_tag(value));
      EXPECT_FALSE(TagReader::from_secret_key(whole.capsule_id(), key.key).try_tag(value));
    }
  }
}

TEST_P(Labels, NoBitCanBeAlteredUnderAnyKey) {
  const TagKey tag_key = TagKey::generate();
  const Label label = label_of("visits.dx", 2025);
  const CapsuleWriter writer = alice.encryptor.new_capsule();
  const CapsuleReader owner = alice.decryptor.open(writer.capsule());
  const TagReader whole = owner.keys().tag_reader();
  for (const size_t width : {0, 40}) {
    const Ciphertext value = writer.encrypt(bytes_of("flu"), {&tag_key, width, ValueType::text, 0, label});
    const ValueTrapdoor single = owner.trapdoor2(value);
    const auto expect_refused = [&](Bytes bytes) {
      bytes = resealed(bytes, Kind::ciphertext);
      if (error_of([&] { Ciphertext::validate(bytes); })) return 0;
      const CiphertextView altered(bytes);
      EXPECT_FALSE(whole.try_tag(altered));
      EXPECT_FALSE(whole.reader_of(label).try_tag(altered));
      EXPECT_FALSE(whole.reader_of(altered.label().value_or(label)).try_tag(altered));
      EXPECT_FALSE(try_hash_tag(altered, single));
      EXPECT_TRUE(error_of([&] { owner.decrypt(altered); }));
      return 1;
    };

    const size_t size = value.bytes().size() - ValueLayout::kChecksumSize;
    size_t parsed = 0;
    for (size_t bit = 0; bit < 8 * size; ++bit) {
      Bytes bytes = copy_of(value.bytes());
      bytes[bit / 8] ^= 1 << bit % 8;
      parsed += expect_refused(bytes);
    }
    EXPECT_GT(parsed, 8 * (size - 6));

    Bytes other_suite = copy_of(value.bytes());
    other_suite[kSuiteOffset] ^= 3;
    EXPECT_EQ(expect_refused(other_suite), 1);

    Bytes stripped = copy_of(value.bytes());
    stripped[kFlagsOffset] ^= ValueLayout::kLabelledFlag;
    stripped.erase(stripped.begin() + ValueLayout::kLabelOffset,
                   stripped.begin() + ValueLayout::masked_tag_offset(true));
    EXPECT_EQ(expect_refused(stripped), 1);
  }
}

TEST_P(Labels, NoneCanBeAddedToAnOldValue) {
  const Ciphertext value = alice.encrypt("flu");
  Bytes bytes = copy_of(value.bytes());
  bytes[kFlagsOffset] |= ValueLayout::kLabelledFlag;
  bytes.insert(bytes.begin() + ValueLayout::kLabelOffset, ValueLayout::kLabelSize, 0);
  const Ciphertext altered = Ciphertext::from_bytes(resealed(bytes, Kind::ciphertext));
  EXPECT_ERROR(forged, hash_tag(altered, alice.trapdoor));
  EXPECT_ERROR(wrong_key, hash_tag(altered, trapdoor2(alice.key, value)));
}

// A holder of the tag's keys can make any check, so the owner relies on this.
TEST_P(Labels, ThePayloadAuthenticatesTheLabel) {
  const Secret32 key{{7}};
  ValueSealer sealer;
  const CiphertextView value =
      sealer.seal({GetParam(), {}, key, {}}, {}, bytes_of("flu"), {.label = label_of("a", 1)});
  EXPECT_EQ(text_of(open_payload(value, key)), "flu");
  for (size_t i = 0; i < ValueLayout::kLabelSize; ++i) {
    Bytes bytes = copy_of(value.bytes());
    bytes[ValueLayout::kLabelOffset + i] ^= 1;
    EXPECT_ERROR(forged, open_payload(CiphertextView(bytes), key));
  }
}

TEST_P(Labels, AValueTrapdoorHasOneSpelling) {
  const Ciphertext value = alice.encrypt("flu", {.label = label_of("visits.dx", 2025)});
  const ValueTrapdoor trapdoor = trapdoor2(alice.key, value);
  const ByteView original = trapdoor.expose_secret_bytes();
  for (size_t bit = 0; bit < 8 * (original.size() - checksum_size(Kind::value_trapdoor)); ++bit) {
    if (bit / 8 >= kHeaderSize && bit / 8 < kHeaderSize + sizeof(RecipientId))
      continue;  // opening does not use it
    Bytes bytes = copy_of(original);
    bytes[bit / 8] ^= 1 << bit % 8;
    EXPECT_TRUE(error_of([&] {
      hash_tag(value, ValueTrapdoor::from_bytes(resealed(bytes, Kind::value_trapdoor)));
    })) << bit;
  }
}

TEST_P(Labels, AKeptOpeningAndAnOpenedCapsuleServeThem) {
  const Capsule capsule = alice.encryptor.new_capsule().capsule();
  BulkEncryptor bulk;
  const CiphertextView value =
      bulk.encrypt(alice.decryptor.open(capsule).keys(), bytes_of("flu"), {.label = label_of("a", 1)});
  EXPECT_EQ(text_of(decrypt(alice.key, to_inline(value, capsule))), "flu");

  const OpeningKeeper keeper(StudyKey::generate());
  const std::optional<TagReader> reopened =
      keeper.reopen(keeper.keep(alice.tester.open(capsule), {}), capsule.id(), {});
  EXPECT_TRUE(reopened && reopened->tag(value) == tag_of(bytes_of("flu")));
}

}  // namespace
}  // namespace ibeet
