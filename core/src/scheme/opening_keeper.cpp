#include "ibeet/opening_keeper.h"

#include "primitives/aead.h"
#include "primitives/hash.h"
#include "scheme/envelope.h"

namespace ibeet {

struct OpeningKeeper::State {
  // A capsule has one K_tag, so each of these keys only ever encrypts one message.
  Secret32 key_for(const CapsuleId& capsule_id, const ConsentSalt& salt) const {
    const Secret32 consent_key = Hash(Domain::consent_key).add(study_key).add(salt).secret();
    return Hash(Domain::kept_opening_key).add(consent_key).add(capsule_id).secret();
  }

  Secret32 study_key{};
  AeadSealer sealer;
  AeadOpener opener;
};

OpeningKeeper::OpeningKeeper(const StudyKey& key) : state_(std::make_shared<State>()) {
  std::ranges::copy(only_field(Kind::study_key, key.expose_secret_bytes()), state_->study_key.begin());
}

KeptOpening OpeningKeeper::keep(const TagReader& reader, const ConsentSalt& salt) const {
  Wiped<KeptOpening> kept{};
  std::ranges::copy(reader.expose_secret_key(), kept.begin());
  state_->sealer.seal(state_->key_for(reader.capsule_id(), salt), {}, kept);
  return kept;
}

std::optional<TagReader> OpeningKeeper::reopen(ByteView kept, const CapsuleId& capsule_id,
                                               const ConsentSalt& salt) const {
  Secret32 key{};
  if (kept.size() != sizeof(KeptOpening) ||
      !state_->opener.open(state_->key_for(capsule_id, salt), {}, kept, key)) {
    return std::nullopt;
  }
  return TagReader::from_secret_key(capsule_id, key);
}

}  // namespace ibeet
