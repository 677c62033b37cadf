#include "scheme/key_layout.h"
#include "scheme_fixtures.h"

namespace ibeet {
namespace {

RUN_ON_EACH_SUITE(Registrars);

TEST_P(Registrars, IssueWhatTheMasterKeyWould) {
  const Registrar registrar(RegistrarKey::from_text(registrar_key(master).expose_secret_text()));
  EXPECT_EQ(registrar.params().authority(), master.params().authority());
  EXPECT_EQ(registrar.trapdoor("alice").expose_secret_text(), alice.trapdoor.expose_secret_text());
  EXPECT_ERROR(invalid_argument, registrar.trapdoor(""));

  const Tester tester = registrar.tester(alice.tester.recipient());
  const Ciphertext value = alice.encrypt("flu");
  EXPECT_EQ(tester.open(value.view().capsule()).tag(value), tag_of(bytes_of("flu")));
  EXPECT_EQ(tester.consent_key(), alice.tester.consent_key());
  EXPECT_NE(tester.consent_key(), bob.tester.consent_key());
}

TEST_P(Registrars, OpenCapsulesToAnIdOfNoIdentity) {
  const RecipientId id{1};
  const CapsuleWriter writer = Encryptor(master.params(), id).new_capsule();
  EXPECT_EQ(Registrar(registrar_key(master)).tester(id).open(writer.capsule()).expose_secret_key(),
            writer.keys().tag_reader().expose_secret_key());
}

TEST_P(Registrars, HaveNothingOfThePayloadHalf) {
  const RegistrarKey key = registrar_key(master);
  const MasterKeyFields fields = MasterKeyFields::parse(master.expose_secret_bytes());
  const ByteView payload_half = fields.master_keys.payload;
  EXPECT_EQ(key.expose_secret_bytes().size(), master.expose_secret_bytes().size() - payload_half.size());
  EXPECT_EQ(text_of(key.expose_secret_bytes()).find(text_of(payload_half.first(32))), std::string_view::npos);
  EXPECT_ERROR(wrong_kind, MasterKey::from_bytes(key.expose_secret_bytes()));
  EXPECT_ERROR(forged, Registrar(RegistrarKeyFields{fields.params, payload_half}.assemble()));
}

TEST_P(Registrars, TheirKeysCanBeLocked) {
  const RegistrarKey key = registrar_key(master);
  Locker locker("passphrase");
  const LockedKey locked = LockedKey::from_text(locker.lock(key).to_text());
  EXPECT_EQ(locked.content(), Kind::registrar_key);
  EXPECT_EQ(locker.unlock<RegistrarKey>(locked).expose_secret_text(), key.expose_secret_text());
}

}  // namespace
}  // namespace ibeet
