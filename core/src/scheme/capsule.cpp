#include "scheme/capsule_layout.h"
#include "scheme/envelope.h"

namespace ibeet {
namespace {

template <class Byte>
std::span<Byte> half_of(std::span<Byte> capsule, Half half) {
  const size_t size = ibe_of(suite_of(capsule)).sizes().ciphertext;
  return capsule.subspan(kHeaderSize + sizeof(RecipientId) + static_cast<size_t>(half) * size, size);
}

}  // namespace

Capsule Capsule::from_bytes(ByteView bytes) {
  FieldReader reader(kKind, bytes);
  reader.take_last(CapsuleLayout::body_size(suite_of(bytes)));
  check_checksum(kKind, bytes);
  Capsule capsule;
  capsule.bytes_.assign(bytes.begin(), bytes.end());
  return capsule;
}

Suite Capsule::suite() const { return suite_of(bytes_); }
CapsuleId Capsule::id() const { return array_at<16>(bytes_, bytes_.size() - sizeof(CapsuleId)); }
RecipientId Capsule::recipient() const { return array_at<32>(bytes_, kHeaderSize); }

size_t CapsuleLayout::body_size(Suite suite) {
  return sizeof(RecipientId) + 2 * ibe_of(suite).sizes().ciphertext;
}

size_t capsule_size(Suite suite) {
  return kHeaderSize + CapsuleLayout::body_size(suite) + checksum_size(Kind::capsule);
}

ByteView CapsuleLayout::body(const Capsule& capsule) {
  return capsule.bytes().subspan(kHeaderSize, body_size(capsule.suite()));
}

Capsule CapsuleLayout::from_body(Suite suite, ByteView body) {
  Capsule capsule;
  capsule.bytes_ = assemble<Bytes>(make_header(Kind::capsule, suite), {body});
  return capsule;
}

Capsule CapsuleLayout::from_body(Suite suite, ByteView body, const CapsuleId& id) {
  Capsule capsule;
  capsule.bytes_.reserve(kHeaderSize + body.size() + id.size());
  const Header header = make_header(Kind::capsule, suite);
  for (const ByteView field : {ByteView(header), body, ByteView(id)}) {
    capsule.bytes_.insert(capsule.bytes_.end(), field.begin(), field.end());
  }
  return capsule;
}

Capsule CapsuleLayout::seal(Suite suite, const RecipientId& recipient,
                            const Halves<Encapsulator>& encapsulators, const Halves<Secret32>& seeds) {
  Capsule capsule;
  capsule.bytes_.resize(kHeaderSize + body_size(suite) + sizeof(CapsuleId));
  const MutableBytes bytes(capsule.bytes_);
  std::ranges::copy(make_header(Kind::capsule, suite), bytes.begin());
  std::ranges::copy(recipient, bytes.subspan(kHeaderSize).begin());
  encapsulators.payload.encapsulate(seeds.payload, half_of(bytes, Half::payload));
  encapsulators.tag.encapsulate(seeds.tag, half_of(bytes, Half::tag));
  write_checksum(Kind::capsule, bytes);
  return capsule;
}

CapsuleKeys derive_keys(const Capsule& capsule, const Halves<Secret32>& seeds) {
  const CapsuleId id = capsule.id();
  return {capsule.suite(), id, capsule_key(seeds.payload, Half::payload, id),
          capsule_key(seeds.tag, Half::tag, id)};
}

std::optional<Secret32> open_half(const Capsule& capsule, Half half, Suite suite,
                                  const RecipientId& recipient, const Decapsulator& decapsulator) {
  if (capsule.recipient() != recipient || capsule.suite() != suite) return std::nullopt;
  const std::optional<Secret32> seed = decapsulator.open(half_of(capsule.bytes(), half));
  if (!seed) return std::nullopt;
  return capsule_key(*seed, half, capsule.id());
}

void throw_unopened(const Capsule& capsule, const RecipientId& recipient, Kind key_kind) {
  if (capsule.recipient() != recipient) {
    throw Error(ErrorCode::wrong_key, "wrong " + std::string(kind_name(key_kind)) +
                                          ": the value is encrypted to another identity or authority");
  }
  throw Error(ErrorCode::forged, "forged ciphertext: its capsule is not a valid encryption to this identity");
}

}  // namespace ibeet
