#include "ibeet/decryptor.h"

#include "ibeet/error.h"
#include "primitives/constant_time.h"
#include "scheme/capsule_layout.h"
#include "scheme/key_layout.h"
#include "scheme/value.h"
#include "scheme/value_layout.h"

namespace ibeet {

SecretBytes CapsuleReader::decrypt(CiphertextView ciphertext, const TagKey* tag_key) const {
  const Tag tag = open_tag_or_throw(ciphertext, capsule_id_, tag_key_);
  SecretBytes value = open_payload(ciphertext, payload_key_);
  if (!ciphertext.has_keyed_tag()) {
    if (!ct::equal(tag.digest, tag_of(value).digest)) {
      throw Error(ErrorCode::forged, "forged ciphertext: its tag is not that of its plaintext");
    }
  } else if (tag_key != nullptr && !ct::equal(tag.digest, tag_of(value, tag_key).digest)) {
    throw Error(ErrorCode::wrong_key, "wrong tag key, or the value's tag is not that of its plaintext");
  }
  return value;
}

ValueTrapdoor CapsuleReader::trapdoor2(CiphertextView ciphertext, const TagKey* tag_key) const {
  decrypt(ciphertext, tag_key);
  const Nonce nonce = ciphertext.nonce();
  const Secret32 key = value_tag_key(tag_key_, ciphertext);
  ValueTrapdoorFields fields{ciphertext.suite(), recipient_, capsule_id_, nonce, key};
  if (ciphertext.is_labelled()) {
    fields.value_flags = ValueLayout::shared_flags(ciphertext.bytes());
    fields.label = ciphertext.bytes().subspan(ValueLayout::kLabelOffset, ValueLayout::kLabelSize);
  }
  return fields.assemble();
}

struct Decryptor::State {
  Suite suite;
  RecipientId recipient;
  Halves<Decapsulator> halves;
};

Decryptor::Decryptor(const SecretKey& key) {
  const auto [identity, params, keys] = SecretKeyFields::parse(key.expose_secret_bytes());
  const RecipientId& recipient = key.owner().recipient;
  state_ = std::make_shared<State>(
      State{params.suite,
            recipient,
            {Decapsulator(params.suite, Half::payload, recipient, params.public_keys.payload, keys.payload),
             Decapsulator(params.suite, Half::tag, recipient, params.public_keys.tag, keys.tag)}});
}

CapsuleReader Decryptor::open(const Capsule& capsule) const {
  const auto& [suite, recipient, halves] = *state_;
  const std::optional<Secret32> payload_key =
      open_half(capsule, Half::payload, suite, recipient, halves.payload);
  const std::optional<Secret32> tag_key = open_half(capsule, Half::tag, suite, recipient, halves.tag);
  if (!payload_key || !tag_key) throw_unopened(capsule, recipient, Kind::secret_key);

  CapsuleReader reader;
  reader.suite_ = suite;
  reader.recipient_ = recipient;
  reader.capsule_id_ = capsule.id();
  reader.payload_key_ = *payload_key;
  reader.tag_key_ = *tag_key;
  return reader;
}

}  // namespace ibeet
