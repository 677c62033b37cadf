#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/rand.h>

#include "primitives/constant_time.h"
#include "scheme_fixtures.h"

namespace ibeet {
namespace {

RUN_ON_EACH_SUITE(Secrets);

TEST_P(Secrets, AFailingRandomSourceIsAnError) {
  const CapsuleWriter writer = alice.encryptor.new_capsule();
  RAND_METHOD failing{};
  failing.bytes = [](unsigned char*, int) { return 0; };
  ASSERT_EQ(RAND_set_rand_method(&failing), 1);
  EXPECT_ERROR(system, setup(GetParam()));
  EXPECT_ERROR(system, alice.encrypt("x"));
  EXPECT_ERROR(system, writer.encrypt({}));
  EXPECT_ERROR(system, BulkEncryptor().encrypt(writer.keys(), {}));
  EXPECT_ERROR(system, TagKey::generate());
  ASSERT_EQ(RAND_set_rand_method(RAND_OpenSSL()), 1);
}

TEST_P(Secrets, AnOpenedCapsuleLeavesNoKeyBehind) {
  const Capsule capsule = alice.encryptor.new_capsule().capsule();
  alignas(TagReader) std::array<uint8_t, sizeof(TagReader)> memory{};
  const auto key_is_zero = [&memory] {
    const uint8_t* key = ct::opaque(&memory[sizeof(CapsuleId)]);
    return std::all_of(key, key + 32, [](uint8_t byte) { return byte == 0; });
  };
  auto* reader = new (memory.data()) TagReader(alice.tester.open(capsule));
  EXPECT_FALSE(key_is_zero());
  reader->~TagReader();
  EXPECT_TRUE(key_is_zero());
}

}  // namespace
}  // namespace ibeet
