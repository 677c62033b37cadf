#include "ibeet/keys.h"

#include "scheme/envelope.h"
#include "scheme/key_layout.h"

namespace ibeet {
namespace {

Owner owner_of(const AuthorityId& authority, std::string_view identity) {
  return {std::string(identity), authority, recipient_id(authority, identity)};
}

template <class Fields, class Buffer>
Fields accept(Kind kind, ByteView bytes, Buffer& copy) {
  const Fields fields = Fields::parse(bytes);
  check_checksum(kind, bytes);
  copy.resize(bytes.size());
  std::memcpy(copy.data(), bytes.data(), bytes.size());
  return fields;
}

}  // namespace

Params Params::from_bytes(ByteView bytes) {
  Params params;
  const auto fields = accept<ParamsFields>(kKind, bytes, params.bytes_);
  params.authority_ = authority_id(fields.suite, fields.public_keys);
  return params;
}

Suite Params::suite() const { return suite_of(bytes_); }
RecipientId Params::recipient(std::string_view identity) const { return recipient_id(authority_, identity); }

MasterKey MasterKey::from_bytes(ByteView bytes) {
  MasterKey master;
  accept<MasterKeyFields>(kKind, bytes, master.bytes_);
  return master;
}

Suite MasterKey::suite() const { return suite_of(bytes_); }
Params MasterKey::params() const { return MasterKeyFields::parse(bytes_).params.assemble(); }

RegistrarKey RegistrarKey::from_bytes(ByteView bytes) {
  RegistrarKey key;
  accept<RegistrarKeyFields>(kKind, bytes, key.bytes_);
  return key;
}

Suite RegistrarKey::suite() const { return suite_of(bytes_); }
Params RegistrarKey::params() const { return RegistrarKeyFields::parse(bytes_).params.assemble(); }

SecretKey SecretKey::from_bytes(ByteView bytes) {
  SecretKey key;
  const auto fields = accept<SecretKeyFields>(kKind, bytes, key.bytes_);
  key.owner_ = owner_of(authority_id(fields.params.suite, fields.params.public_keys), fields.identity);
  return key;
}

Suite SecretKey::suite() const { return suite_of(bytes_); }
Params SecretKey::params() const { return SecretKeyFields::parse(bytes_).params.assemble(); }

Trapdoor Trapdoor::from_bytes(ByteView bytes) {
  Trapdoor trapdoor;
  const auto fields = accept<TrapdoorFields>(kKind, bytes, trapdoor.bytes_);
  trapdoor.owner_ =
      owner_of(authority_id(fields.suite, fields.payload_key_digest, public_key_digest(fields.public_key)),
               fields.identity);
  return trapdoor;
}

Suite Trapdoor::suite() const { return suite_of(bytes_); }

ValueTrapdoorView::ValueTrapdoorView(ByteView bytes) : bytes_(bytes) { ValueTrapdoorFields::parse(bytes); }

RecipientId ValueTrapdoorView::recipient() const {
  return array_at<32>(ValueTrapdoorFields::parse(bytes_).recipient, 0);
}

ValueTrapdoor ValueTrapdoor::from_bytes(ByteView bytes) {
  ValueTrapdoor trapdoor;
  accept<ValueTrapdoorFields>(kKind, bytes, trapdoor.bytes_);
  return trapdoor;
}

Suite ValueTrapdoor::suite() const { return suite_of(bytes_); }
RecipientId ValueTrapdoor::recipient() const { return ValueTrapdoorView(bytes_).recipient(); }
CapsuleId ValueTrapdoor::capsule_id() const {
  return array_at<16>(ValueTrapdoorFields::parse(bytes_).capsule_id, 0);
}
Nonce ValueTrapdoor::nonce() const { return array_at<16>(ValueTrapdoorFields::parse(bytes_).nonce, 0); }

std::optional<Label> ValueTrapdoor::label() const {
  const ByteView field = ValueTrapdoorFields::parse(bytes_).label;
  if (field.empty()) return std::nullopt;
  return CiphertextLayout::read_label(field);
}

}  // namespace ibeet
