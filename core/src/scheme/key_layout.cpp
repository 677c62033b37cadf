#include "scheme/key_layout.h"

#include "scheme/value_layout.h"

namespace ibeet {
namespace {

std::array<uint8_t, 2> length_of(std::string_view identity) {
  return {static_cast<uint8_t>(identity.size()), static_cast<uint8_t>(identity.size() >> 8)};
}

std::string_view take_identity(FieldReader& reader) {
  const ByteView length = reader.take(2);
  return text_of(reader.take(length[0] | length[1] << 8));
}

// Braced lists are evaluated left to right.
Halves<ByteView> take_halves(FieldReader& reader, size_t size) {
  return {reader.take(size), reader.take(size)};
}
Halves<ByteView> take_last_halves(FieldReader& reader, size_t size) {
  return {reader.take(size), reader.take_last(size)};
}

}  // namespace

ParamsFields ParamsFields::parse(ByteView object) {
  FieldReader reader(Kind::params, object);
  const Suite suite = suite_of(object);
  return {suite, take_last_halves(reader, ibe_of(suite).sizes().public_key)};
}

Params ParamsFields::assemble() const {
  return Params::from_bytes(
      ibeet::assemble(make_header(Kind::params, suite), {public_keys.payload, public_keys.tag}));
}

MasterKeyFields MasterKeyFields::parse(ByteView object) {
  FieldReader reader(Kind::master_key, object);
  const Ibe::Sizes sizes = ibe_of(suite_of(object)).sizes();
  return {{suite_of(object), take_halves(reader, sizes.public_key)},
          take_last_halves(reader, sizes.master_key)};
}

MasterKey MasterKeyFields::assemble() const {
  return MasterKey::from_bytes(ibeet::assemble(
      make_header(Kind::master_key, params.suite),
      {params.public_keys.payload, params.public_keys.tag, master_keys.payload, master_keys.tag}));
}

RegistrarKeyFields RegistrarKeyFields::parse(ByteView object) {
  FieldReader reader(Kind::registrar_key, object);
  const Ibe::Sizes sizes = ibe_of(suite_of(object)).sizes();
  return {{suite_of(object), take_halves(reader, sizes.public_key)}, reader.take_last(sizes.master_key)};
}

RegistrarKey RegistrarKeyFields::assemble() const {
  return RegistrarKey::from_bytes(
      ibeet::assemble(make_header(Kind::registrar_key, params.suite),
                      {params.public_keys.payload, params.public_keys.tag, master_key}));
}

SecretKeyFields SecretKeyFields::parse(ByteView object) {
  FieldReader reader(Kind::secret_key, object);
  const Ibe::Sizes sizes = ibe_of(suite_of(object)).sizes();
  return {take_identity(reader),
          {suite_of(object), take_halves(reader, sizes.public_key)},
          take_last_halves(reader, sizes.identity_key)};
}

SecretKey SecretKeyFields::assemble() const {
  return SecretKey::from_bytes(
      ibeet::assemble(make_header(Kind::secret_key, params.suite),
                      {length_of(identity), bytes_of(identity), params.public_keys.payload,
                       params.public_keys.tag, identity_keys.payload, identity_keys.tag}));
}

TrapdoorFields TrapdoorFields::parse(ByteView object) {
  FieldReader reader(Kind::trapdoor, object);
  const Ibe::Sizes sizes = ibe_of(suite_of(object)).sizes();
  return {suite_of(object), take_identity(reader), reader.take(sizeof(Digest)), reader.take(sizes.public_key),
          reader.take_last(sizes.identity_key)};
}

Trapdoor TrapdoorFields::assemble() const {
  return Trapdoor::from_bytes(ibeet::assemble(
      make_header(Kind::trapdoor, suite),
      {length_of(identity), bytes_of(identity), payload_key_digest, public_key, identity_key}));
}

ValueTrapdoorFields ValueTrapdoorFields::parse(ByteView object) {
  FieldReader reader(Kind::value_trapdoor, object, ValueLayout::kLabelledFlag);
  ValueTrapdoorFields fields{suite_of(object),
                             reader.take(sizeof(RecipientId)),
                             reader.take(sizeof(CapsuleId)),
                             reader.take(sizeof(Nonce)),
                             {}};
  if (object[kFlagsOffset] == ValueLayout::kLabelledFlag) {
    fields.value_flags = reader.take(1)[0];
    fields.label = reader.take(ValueLayout::kLabelSize);
    if ((fields.value_flags & ~(ValueLayout::kKeyedTagFlag | ValueLayout::kDescribedFlag)) !=
        ValueLayout::kLabelledFlag)
      throw_malformed(Kind::value_trapdoor, "its flags are not those of a labelled value");
    if (ValueLayout::read_label(fields.label).period > kMaxPeriod)
      throw_malformed(Kind::value_trapdoor, "its period is no year");
  }
  fields.key = reader.take_last(sizeof(Secret32));
  return fields;
}

ValueTrapdoor ValueTrapdoorFields::assemble() const {
  const ByteView flags(&value_flags, label.empty() ? 0 : 1);
  return ValueTrapdoor::from_bytes(
      ibeet::assemble(make_header(Kind::value_trapdoor, suite, value_flags & ValueLayout::kLabelledFlag),
                      {recipient, capsule_id, nonce, flags, label, key}));
}

}  // namespace ibeet
