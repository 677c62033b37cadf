#include "scheme/identity.h"

#include "ibeet/error.h"
#include "primitives/utf8.h"

namespace ibeet {

void check_identity(std::string_view identity) {
  if (identity.empty()) throw Error(ErrorCode::invalid_argument, "the identity is empty");
  if (identity.size() > kMaxIdentitySize) {
    throw Error(ErrorCode::too_large, "the identity has " + std::to_string(identity.size()) +
                                          " bytes; the limit is " + std::to_string(kMaxIdentitySize));
  }
  if (!is_utf8_of(bytes_of(identity), [](uint32_t code_point) { return code_point != 0; })) {
    throw Error(ErrorCode::invalid_argument, "the identity is not UTF-8 text");
  }
}

Digest public_key_digest(ByteView public_key) { return Hash(Domain::public_key).add(public_key).digest(); }

AuthorityId authority_id(Suite suite, ByteView payload_key_digest, ByteView tag_key_digest) {
  return Hash(Domain::authority)
      .add_byte(static_cast<uint8_t>(suite))
      .add(payload_key_digest)
      .add(tag_key_digest)
      .digest();
}

AuthorityId authority_id(Suite suite, const Halves<ByteView>& public_keys) {
  return authority_id(suite, public_key_digest(public_keys.payload), public_key_digest(public_keys.tag));
}

RecipientId recipient_id(const AuthorityId& authority, std::string_view identity) {
  check_identity(identity);
  return Hash(Domain::recipient).add(authority).add(bytes_of(identity)).digest();
}

IbeIdentity half_identity(Suite suite, Half half, const RecipientId& recipient) {
  return Hash(Domain::half_identity)
      .add_byte(static_cast<uint8_t>(suite))
      .add_byte(static_cast<uint8_t>(half))
      .add(recipient)
      .digest();
}

}  // namespace ibeet
