// The binary forms. Random bytes would never pass a checksum, so the input picks a valid object and edits it;
// the checksum is then repaired, and whatever parses is put to use.
#include <fuzzer/FuzzedDataProvider.h>

#include "builds/seeded.h"
#include "fuzz/fuzzing.h"
#include "scheme/envelope.h"

namespace ibeet {
namespace {

constexpr std::string_view kValue = "obese";

// One for both suites, since making it is slow under the sanitizers.
const StudyKey& study_key() {
  static const StudyKey kKey = StudyKey::generate();
  return kKey;
}

const Study& original_study() {
  static const Study kStudy = Study::create(study_key());
  return kStudy;
}

Consent consent_of(const Tester& owner, bool is_standing) {
  return Consent::create({.recipient = owner.recipient(),
                          .role = "office",
                          .scopes = {"bmi", "dx"},
                          .years = {2024, 2025},
                          .until = Instant(),
                          .is_standing = is_standing},
                         &owner);
}

struct Originals {
  Originals(Suite suite, const std::optional<Label>& label)
      : master(seeded_master(suite)),
        key(extract(master, "alice")),
        ciphertext(seeded_ciphertext(master.params(), "alice", kValue, {.label = label})),
        value_trapdoor(trapdoor2(key, ciphertext)),
        tester(trapdoor1(key)),
        reader(Decryptor(key).open(ciphertext.view().capsule())) {
    const auto add = [this](ByteView bytes) { objects.emplace_back(bytes.begin(), bytes.end()); };
    add(master.params().bytes());
    add(master.expose_secret_bytes());
    add(registrar_key(master).expose_secret_bytes());
    add(LockedMasterKey::lock(master, "passphrase").bytes());
    add(key.expose_secret_bytes());
    add(Locker("passphrase").lock(key).bytes());
    add(trapdoor1(key).expose_secret_bytes());
    add(value_trapdoor.expose_secret_bytes());
    add(ciphertext.view().capsule().bytes());
    add(ciphertext.bytes());
    add(to_shared(ciphertext).bytes());
    add(tag_of({}).bytes());
    add(TagKey::generate().expose_secret_bytes());
    add(study_key().expose_secret_bytes());
    add(original_study().bytes());
    const Consent consent = consent_of(tester, false);
    add(consent.bytes());
    add(ConsentRequest::create("office", {step::AddKeys{{}, {}, {}, {{}, SecretBytes(64)}}, step::End{},
                                          step::Withdraw{{scope_id("dx")}}, step::List{RecipientId()},
                                          step::Grant{"alice", consent}, step::History{true}, step::Synced{}})
            .expose_secret_bytes());
    add(ConsentRequest::create("office", {step::Grant{"alice", consent_of(tester, true), trapdoor1(key)}})
            .expose_secret_bytes());
    const StoredConsent stored{{}, consent, {true, false}, {CapsuleId()}};
    add(ConsentReply{2, 1, {stored, stored}}.bytes());
    add(ConsentReply{.barred = {RecipientId()}}.bytes());
  }

  MasterKey master;
  SecretKey key;
  Ciphertext ciphertext;
  ValueTrapdoor value_trapdoor;
  Tester tester;
  CapsuleReader reader;
  std::vector<Bytes> objects;
};

void use(const Originals& /*originals*/, const Params& params) { encrypt(params, "alice", {}); }
void use(const Originals& /*originals*/, const MasterKey& master) { extract(master, "alice"); }
void use(const Originals& /*originals*/, const RegistrarKey& key) { Registrar(key).trapdoor("alice"); }
void use(const Originals& originals, const Capsule& capsule) { originals.tester.open(capsule); }

void use(const Originals& /*originals*/, const Study& study) {
  study.unsealer(study_key());
  require(std::ranges::equal(study.bytes(), original_study().bytes()));
}

// Whatever opens must open to the one value that was encrypted.
void use(const Originals& originals, const SecretKey& key) {
  require(text_of(decrypt(key, originals.ciphertext)) == kValue);
}

template <class AnyTrapdoor>
auto use(const Originals& originals, const AnyTrapdoor& trapdoor)
    -> decltype(hash_tag(originals.ciphertext, trapdoor), void()) {
  require(hash_tag(originals.ciphertext, trapdoor) == tag_of(bytes_of(kValue)));
}

void use(const Originals& originals, const Ciphertext& ciphertext) {
  const bool is_original =
      std::ranges::equal(to_shared(ciphertext).bytes(), to_shared(originals.ciphertext).bytes());
  require(try_hash_tag(ciphertext, originals.value_trapdoor).has_value() == is_original);
  const TagReader whole = originals.reader.keys().tag_reader();
  require(whole.try_tag(ciphertext).has_value() == is_original);
  if (const std::optional<Label> label = ciphertext.view().label())
    require(whole.reader_of(*label).try_tag(ciphertext).has_value() == is_original);
  require(text_of(originals.reader.decrypt(ciphertext)) == kValue && is_original);
}

// A consent has only one form, and none but the original is signed.
void use(const Originals& originals, const Consent& consent) {
  const Consent again = Consent::create(consent.terms(), &originals.tester);
  const size_t size = again.bytes().size();
  require(size == consent.bytes().size() &&
          std::ranges::equal(again.bytes().first(size - 32), consent.bytes().first(size - 32)));
  require(consent.is_signed_by(originals.tester) ==
          std::ranges::equal(consent.bytes(), consent_of(originals.tester, false).bytes()));
}

void use(const Originals& /*originals*/, const ConsentRequest& request) {
  require(ConsentRequest::create(request.role(), request.steps()).expose_secret_bytes().size() ==
          request.expose_secret_bytes().size());
}

void edit(Bytes& object, FuzzedDataProvider& input) {
  while (input.remaining_bytes() > 0) {
    const auto at = object.begin() + input.ConsumeIntegralInRange<ptrdiff_t>(0, std::ssize(object));
    const ptrdiff_t replaced = std::min<ptrdiff_t>(input.ConsumeIntegral<uint8_t>(), object.end() - at);
    const Bytes replacement =
        input.ConsumeBytes<uint8_t>(input.ConsumeBool() ? replaced : input.ConsumeIntegral<uint8_t>());
    object.insert(object.erase(at, at + replaced), replacement.begin(), replacement.end());
  }
}

}  // namespace
}  // namespace ibeet

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace ibeet;
  static const std::array kOriginals{Originals(Suite::ntru, std::nullopt),
                                     Originals(Suite::ntru, Label{scope_id("visits.dx"), 2025}),
                                     Originals(Suite::rlwe, std::nullopt)};
  FuzzedDataProvider input(data, size);
  // rlwe is a hundred times slower, so it gets few turns.
  const auto turn = input.ConsumeIntegral<uint8_t>();
  const Originals& originals = kOriginals[turn == 1 ? 2 : turn % 2];
  Bytes object = originals.objects[input.ConsumeIntegralInRange<size_t>(0, originals.objects.size() - 1)];
  if (input.ConsumeIntegral<uint8_t>() == 1) object.resize(input.ConsumeIntegral<uint8_t>());
  edit(object, input);
  // A reply has no checksum.
  allowing_refusal([&] { require(ConsentReply::from_bytes(object).bytes() == object); });
  if (object.size() > 16) write_checksum(static_cast<Kind>(object[0]), object);

  for_each_kind([&]<class Object>(Object* /*type*/) {
    [[maybe_unused]] const Object parsed = Object::from_bytes(object);
    if constexpr (requires { use(originals, parsed); }) use(originals, parsed);
  });
  return 0;
}
