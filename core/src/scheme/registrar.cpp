#include "ibeet/registrar.h"

#include "ibeet/error.h"
#include "scheme/key_layout.h"

namespace ibeet {

RegistrarKey registrar_key(const MasterKey& master) {
  const auto [params, master_keys] = MasterKeyFields::parse(master.expose_secret_bytes());
  return RegistrarKeyFields{params, master_keys.tag}.assemble();
}

struct Registrar::State {
  SecretBytes identity_key(const RecipientId& recipient) const {
    poll_interrupts();
    return tag_half->extract(half_identity(params.suite(), Half::tag, recipient));
  }
  ByteView public_key() const { return ParamsFields::parse(params.bytes()).public_keys.tag; }

  Params params;
  Digest payload_key_digest;
  std::unique_ptr<IbeExtractor> tag_half;
};

Registrar::Registrar(const RegistrarKey& key) {
  const auto [fields, master_key] = RegistrarKeyFields::parse(key.expose_secret_bytes());
  state_ = std::make_shared<State>(State{fields.assemble(), public_key_digest(fields.public_keys.payload),
                                         ibe_of(fields.suite).extractor(fields.public_keys.tag, master_key)});
}

const Params& Registrar::params() const { return state_->params; }

Trapdoor Registrar::trapdoor(std::string_view identity) const {
  const SecretBytes key = state_->identity_key(params().recipient(identity));
  return TrapdoorFields{params().suite(), identity, state_->payload_key_digest, state_->public_key(), key}
      .assemble();
}

Tester Registrar::tester(const RecipientId& recipient) const {
  return {params().suite(), recipient, state_->public_key(), state_->identity_key(recipient)};
}

}  // namespace ibeet
