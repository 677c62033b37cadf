// The scheme with its randomness replaced by fixed coins.
#pragma once

#include "ibeet/ibeet.h"
#include "scheme/capsule_layout.h"
#include "scheme/key_layout.h"
#include "scheme/value.h"

namespace ibeet {

inline MasterKey seeded_master(Suite suite) {
  Coins coins(Digest{});
  const Ibe::KeyPair payload = ibe_of(suite).setup(coins);
  const Ibe::KeyPair tag = ibe_of(suite).setup(coins);
  return MasterKeyFields{{suite, {payload.public_key, tag.public_key}}, {payload.master_key, tag.master_key}}
      .assemble();
}

inline Ciphertext seeded_ciphertext(const Params& params, std::string_view identity, std::string_view value,
                                    const EncryptOptions& options = {}) {
  const auto [suite, public_keys] = ParamsFields::parse(params.bytes());
  const RecipientId recipient = params.recipient(identity);
  const Halves<Secret32> seeds{{{{1}}}, {{{2}}}};
  const Capsule capsule =
      CapsuleLayout::seal(suite, recipient,
                          {Encapsulator(suite, Half::payload, recipient, public_keys.payload),
                           Encapsulator(suite, Half::tag, recipient, public_keys.tag)},
                          seeds);
  return to_inline(ValueSealer().seal(derive_keys(capsule, seeds), Nonce{3}, bytes_of(value), options),
                   capsule);
}

}  // namespace ibeet
