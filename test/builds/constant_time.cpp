// Run under Valgrind, which takes secrets for undefined memory and so reports any branch or index that
// depends on one. With an argument, it plants such a branch on a value derived from the key, to show that it
// would.
#include <iostream>

#include "ibeet/ibeet.h"
#include "primitives/constant_time.h"
#include "scheme/capsule_layout.h"
#include "scheme/key_layout.h"
#include "suites/ntru/kernels.h"

using namespace ibeet;

namespace {

void require(bool holds) {
  if (!holds) throw std::logic_error("wrong result");
}

SecretKey marked_key(Suite suite) {
  const SecretKey key = [suite] {
    const ct::Unchecked not_constant_time;
    const MasterKey master = setup(suite);
    ct::declassify(master.expose_secret_bytes());
    const SecretKey extracted = extract(MasterKey::from_bytes(master.expose_secret_bytes()), "alice");
    ct::declassify(extracted.expose_secret_bytes());
    return SecretKey::from_bytes(extracted.expose_secret_bytes());
  }();
  const SecretKeyFields fields = SecretKeyFields::parse(key.expose_secret_bytes());
  ct::classify(fields.identity_keys.payload);
  ct::classify(fields.identity_keys.tag);
  require(ct::equal(decode_text(Kind::secret_key, key.expose_secret_text()), key.expose_secret_bytes()));
  return SecretKey::from_bytes(key.expose_secret_bytes());
}

void exercise_labels(const SecretKey& key, const TagKey& tag_key, ByteView value) {
  const Label label{scope_id("visits.dx"), 2025};
  const CapsuleWriter writer = Encryptor(key.params(), "alice").new_capsule();
  const Tester tester(trapdoor1(key));
  const TagReader whole = tester.open(writer.capsule());
  const CapsuleReader owner = Decryptor(key).open(writer.capsule());
  require(!ct::equal(tester.consent_key(), whole.expose_secret_key()));

  for (const ByteView part : {value.first(5), value}) {  // a short value has code of its own
    const Ciphertext ciphertext =
        writer.encrypt(part, {.tag_key = &tag_key, .bucket_bits = 8, .label = label});
    const auto is_its_tag = [&](const std::optional<Tag>& tag) {
      return tag && ct::equal(tag->digest, tag_of(part, &tag_key).digest);
    };
    require(is_its_tag(whole.tag(ciphertext)) &&
            is_its_tag(hash_tag(ciphertext, owner.trapdoor2(ciphertext))));
    for (const Period period : {kNoPeriod, label.period})
      require(is_its_tag(
          LabelReader(whole.capsule_id(), whole.label_key(label.scope, period), label).try_tag(ciphertext)));
    const LabelKey false_key{label.scope, label.period, whole.expose_secret_key()};
    require(!LabelReader(whole.capsule_id(), false_key, label).try_tag(ciphertext));
    require(ct::equal(owner.decrypt(ciphertext, &tag_key), part));
  }
}

// The library marks seeds and tag keys as it draws them.
void exercise(Suite suite, bool plant_leak) {
  const SecretKey key = marked_key(suite);
  const Trapdoor trapdoor = trapdoor1(key);
  const TagKey tag_key = TagKey::generate();
  const Bytes value(45, 'x');
  ct::classify(value);
  exercise_labels(key, tag_key, value);

  for (const TagKey* used_key : {&tag_key, static_cast<const TagKey*>(nullptr)}) {
    const Ciphertext ciphertext = encrypt(key.params(), "alice", value, {.tag_key = used_key, .pad_to = 100});
    const Tag tag = hash_tag(ciphertext, trapdoor);
    if (plant_leak && tag.digest[0] == 0) std::cout << "a rare tag\n";
    require(ct::equal(tag.digest, tag_of(value, used_key).digest));
    require(ct::equal(tag.digest, hash_tag(ciphertext, trapdoor2(key, ciphertext, used_key)).digest));
    require(ct::equal(decrypt(key, ciphertext, used_key), value));

    const Capsule capsule = ciphertext.view().capsule();
    Bytes body(CapsuleLayout::body(capsule).begin(), CapsuleLayout::body(capsule).end());
    body.back() ^= 0x80;
    require(!Tester(trapdoor).try_open(CapsuleLayout::from_body(suite, body)));
  }
}

}  // namespace

int main(int argc, char** /*argv*/) try {
  exercise(Suite::ntru, argc > 1);
  if (argc == 1) exercise(Suite::rlwe, false);
  std::cout << (&ntru::kernels() == &ntru::portable_kernels() ? "portable" : "vector") << " back end\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
