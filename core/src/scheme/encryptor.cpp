#include "ibeet/encryptor.h"

#include "scheme/capsule_layout.h"
#include "scheme/envelope.h"
#include "scheme/key_layout.h"
#include "scheme/value.h"

namespace ibeet {

Ciphertext CapsuleWriter::encrypt(ByteView value, const EncryptOptions& options) const {
  Nonce nonce;
  random_public_bytes(nonce);
  return to_shared(ValueSealer().seal(keys_, nonce, value, options));
}

struct BulkEncryptor::State {
  ValueSealer sealer;
  std::array<uint8_t, 256 * sizeof(Nonce)> nonces;
  size_t used = nonces.size();
};

BulkEncryptor::BulkEncryptor() : state_(std::make_unique<State>()) {}
BulkEncryptor::~BulkEncryptor() = default;

CiphertextView BulkEncryptor::encrypt(const CapsuleKeys& keys, ByteView value,
                                      const EncryptOptions& options) {
  auto& [sealer, nonces, used] = *state_;
  if (used == nonces.size()) {
    random_public_bytes(nonces);
    used = 0;
  }
  used += sizeof(Nonce);
  return sealer.seal(keys, array_at<16>(nonces, used - sizeof(Nonce)), value, options);
}

struct Encryptor::State {
  Suite suite;
  RecipientId recipient;
  Halves<Encapsulator> halves;
};

Encryptor::Encryptor(const Params& params, std::string_view identity)
    : Encryptor(params, params.recipient(identity)) {}

Encryptor::Encryptor(const Params& params, const RecipientId& recipient) {
  const auto [suite, public_keys] = ParamsFields::parse(params.bytes());
  state_ = std::make_shared<State>(State{suite,
                                         recipient,
                                         {Encapsulator(suite, Half::payload, recipient, public_keys.payload),
                                          Encapsulator(suite, Half::tag, recipient, public_keys.tag)}});
}

CapsuleWriter Encryptor::new_capsule() const { return capsule_from(random_secret(), random_secret()); }

CapsuleWriter Encryptor::capsule_of(const WriterKey& key) const {
  const ByteView secret = key.expose_secret_bytes().subspan(kHeaderSize, sizeof(Secret32));
  const auto seed = [&](Half half) {
    return Hash(Domain::writer_seed)
        .add(secret)
        .add_byte(static_cast<uint8_t>(half))
        .add(state_->recipient)
        .secret();
  };
  return capsule_from(seed(Half::payload), seed(Half::tag));
}

CapsuleWriter Encryptor::capsule_from(const Secret32& payload_seed, const Secret32& tag_seed) const {
  const Halves<Secret32> seeds{payload_seed, tag_seed};
  Capsule capsule = CapsuleLayout::seal(state_->suite, state_->recipient, state_->halves, seeds);
  const CapsuleKeys keys = derive_keys(capsule, seeds);
  return {std::move(capsule), keys};
}

Ciphertext Encryptor::encrypt(ByteView value, const EncryptOptions& options) const {
  const CapsuleWriter writer = new_capsule();
  return to_inline(writer.encrypt(value, options), writer.capsule());
}

}  // namespace ibeet
