#include "ibeet/tester.h"

#include "ibeet/error.h"
#include "scheme/capsule_layout.h"
#include "scheme/key_layout.h"
#include "scheme/value.h"
#include "scheme/value_layout.h"

namespace ibeet {
namespace {

bool names(const ValueTrapdoorFields& trapdoor, CiphertextView ciphertext) {
  const bool is_labelled = ciphertext.is_labelled();
  const ByteView value = ciphertext.bytes();
  return trapdoor.suite == ciphertext.suite() &&
         std::ranges::equal(trapdoor.capsule_id, ciphertext.capsule_id()) &&
         std::ranges::equal(trapdoor.nonce, ciphertext.nonce()) &&
         trapdoor.value_flags == (is_labelled ? ValueLayout::shared_flags(value) : 0) &&
         std::ranges::equal(trapdoor.label,
                            value.subspan(ValueLayout::kLabelOffset, ValueLayout::label_size(is_labelled)));
}

bool is_under(const CapsuleId& capsule_id, CiphertextView ciphertext) {
  return array_at<sizeof(CapsuleId)>(ciphertext.bytes(), ValueLayout::kCapsuleIdOffset) == capsule_id;
}

}  // namespace

LabelReader::LabelReader(const CapsuleId& capsule_id, const LabelKey& key, const Label& label)
    : period_key_(key.period == kNoPeriod ? period_key(key.key, label.period) : key.key),
      capsule_id_(capsule_id),
      label_(label) {
  if (!key.covers(label)) throw Error(ErrorCode::wrong_key, "the key is for another scope or period");
}

std::optional<Tag> LabelReader::try_tag(CiphertextView ciphertext) const noexcept {
  if (!is_under(capsule_id_, ciphertext) || ciphertext.label() != label_) return std::nullopt;
  return open_tag(ciphertext, labelled_tag_key(period_key_, ciphertext));
}

TagReader TagReader::from_secret_key(const CapsuleId& capsule_id, const Secret32& key) {
  TagReader reader;
  reader.capsule_id_ = capsule_id;
  reader.tag_key_ = key;
  return reader;
}

Tag TagReader::tag(CiphertextView ciphertext) const {
  return open_tag_or_throw(ciphertext, capsule_id_, tag_key_);
}

std::optional<Tag> TagReader::try_tag(CiphertextView ciphertext) const noexcept {
  if (!is_under(capsule_id_, ciphertext)) return std::nullopt;
  return open_tag(ciphertext, value_tag_key(tag_key_, ciphertext));
}

LabelKey TagReader::label_key(const ScopeId& scope, Period period) const {
  const Secret32 key = scope_key(tag_key_, scope);
  return {scope, checked_period(period), period == kNoPeriod ? key : period_key(key, period)};
}

LabelReader TagReader::reader_of(const Label& label) const {
  return {capsule_id_, label_key(label.scope, kNoPeriod), label};
}

struct Tester::State {
  Suite suite;
  RecipientId recipient;
  Decapsulator tag_half;
  Secret32 consent_key;
};

Tester::Tester(const Trapdoor& trapdoor) {
  const TrapdoorFields fields = TrapdoorFields::parse(trapdoor.expose_secret_bytes());
  *this = Tester(fields.suite, trapdoor.owner().recipient, fields.public_key, fields.identity_key);
}

Tester::Tester(Suite suite, const RecipientId& recipient, ByteView public_key, ByteView identity_key)
    : state_(std::make_shared<State>(
          State{suite, recipient, Decapsulator(suite, Half::tag, recipient, public_key, identity_key),
                Hash(Domain::consent_mac_key).add(identity_key).secret()})) {}

Secret32 Tester::consent_key() const { return state_->consent_key; }

const RecipientId& Tester::recipient() const { return state_->recipient; }

std::optional<TagReader> Tester::try_open(const Capsule& capsule) const {
  const std::optional<Secret32> key =
      open_half(capsule, Half::tag, state_->suite, state_->recipient, state_->tag_half);
  if (!key) return std::nullopt;
  return TagReader::from_secret_key(capsule.id(), *key);
}

TagReader Tester::open(const Capsule& capsule) const {
  if (const std::optional<TagReader> reader = try_open(capsule)) return *reader;
  throw_unopened(capsule, state_->recipient, Kind::trapdoor);
}

// NOLINTNEXTLINE(bugprone-exception-escape): the trapdoor's bytes have parsed before
std::optional<Tag> try_hash_tag(CiphertextView ciphertext, ValueTrapdoorView trapdoor) noexcept {
  const auto fields = ValueTrapdoorFields::parse(trapdoor.expose_secret_bytes());
  if (!names(fields, ciphertext)) return std::nullopt;
  return open_tag(ciphertext, fields.key.first<32>());
}

Tag hash_tag(CiphertextView ciphertext, ValueTrapdoorView trapdoor) {
  if (const std::optional<Tag> tag = try_hash_tag(ciphertext, trapdoor)) return *tag;
  if (!names(ValueTrapdoorFields::parse(trapdoor.expose_secret_bytes()), ciphertext)) {
    throw Error(ErrorCode::wrong_key, "wrong value trapdoor: it was issued for another value");
  }
  throw Error(ErrorCode::forged, "forged ciphertext or value trapdoor: the check fails");
}

}  // namespace ibeet
