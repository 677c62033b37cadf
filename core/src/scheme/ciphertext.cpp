#include "ibeet/ciphertext.h"

#include "primitives/constant_time.h"
#include "scheme/capsule_layout.h"
#include "scheme/value.h"
#include "scheme/value_layout.h"

namespace ibeet {
namespace {

using Layout = ValueLayout;

ByteView capsule_body(CiphertextView ciphertext) {
  return ciphertext.bytes().subspan(
      Layout::capsule_offset(ciphertext.padded_size(), ciphertext.is_labelled()),
      CapsuleLayout::body_size(ciphertext.suite()));
}

Ciphertext with_capsule_body(CiphertextView ciphertext, ByteView body) {
  const size_t capsule_offset = Layout::capsule_offset(ciphertext.padded_size(), ciphertext.is_labelled());
  Bytes value(capsule_offset + body.size() + Layout::kChecksumSize);
  std::ranges::copy(body, std::ranges::copy(ciphertext.bytes().first(capsule_offset), value.begin()).out);
  value[kFlagsOffset] &= ~Layout::kInlineFlag;
  if (!body.empty()) value[kFlagsOffset] |= Layout::kInlineFlag;
  return Layout::finish(std::move(value));
}

bool is_valid(ByteView bytes) try {
  Ciphertext::validate(bytes);
  return true;
} catch (const Error&) {
  return false;
}

}  // namespace

std::string_view value_type_name(ValueType type) {
  constexpr std::array<std::string_view, 8> kNames{"",          "text",    "number", "date",
                                                   "timestamp", "boolean", "name",   "match key"};
  return static_cast<size_t>(type) < kNames.size() ? kNames[static_cast<size_t>(type)] : "a newer type";
}

CiphertextHead::CiphertextHead(ByteView bytes) : bytes_(bytes) {
  check_header(Kind::ciphertext, bytes, Layout::kKnownFlags);
  if (bytes.size() < Layout::masked_tag_offset(is_labelled()))
    throw_malformed(Kind::ciphertext, "it is cut short or has extra bytes");
  if (bucket_bits() > (has_keyed_tag() ? kMaxBucketBits : 0))
    throw_malformed(Kind::ciphertext, "its bucket is too wide");
  if (label().value_or(Label{}).period > kMaxPeriod)
    throw_malformed(Kind::ciphertext, "its period is no year");
}

Suite CiphertextHead::suite() const { return suite_of(bytes_); }
bool CiphertextHead::is_inline() const { return (bytes_[kFlagsOffset] & Layout::kInlineFlag) != 0; }
bool CiphertextHead::has_keyed_tag() const { return (bytes_[kFlagsOffset] & Layout::kKeyedTagFlag) != 0; }
bool CiphertextHead::is_described() const { return (bytes_[kFlagsOffset] & Layout::kDescribedFlag) != 0; }
CapsuleId CiphertextHead::capsule_id() const { return array_at<16>(bytes_, Layout::kCapsuleIdOffset); }
Nonce CiphertextHead::nonce() const { return array_at<16>(bytes_, Layout::kNonceOffset); }

std::optional<TagKeyId> CiphertextHead::tag_key_id() const {
  if (!has_keyed_tag() || !is_described()) return std::nullopt;
  return static_cast<TagKeyId>(bytes_[Layout::kNonceOffset] | bytes_[Layout::kNonceOffset + 1] << 8);
}

ValueType CiphertextHead::type() const {
  return is_described() ? ValueType{bytes_[Layout::kNonceOffset + Layout::kTypeInNonce]} : ValueType::unknown;
}

unsigned CiphertextHead::bucket_bits() const {
  return is_described() ? bytes_[Layout::kNonceOffset + Layout::kWidthInNonce] : 0;
}

Bucket CiphertextHead::bucket() const {
  return leading_bits(bytes_.subspan(Layout::kNonceOffset + Layout::kBucketInNonce), bucket_bits());
}

CiphertextView::CiphertextView(ByteView bytes) : CiphertextHead(bytes) {
  const size_t overhead =
      Layout::shared_size(0, is_labelled()) + (is_inline() ? CapsuleLayout::body_size(suite()) : 0);
  if (bytes.size() <= overhead || (bytes.size() - overhead) % Layout::kPaddingStep != 0) {
    throw_malformed(Kind::ciphertext, "it is cut short or has extra bytes");
  }
  padded_size_ = bytes.size() - overhead;
  if (padded_size_ > Layout::padded_size(kMaxValueSize)) {
    throw Error(ErrorCode::too_large, "the ciphertext's value is over the limit of 16 MiB");
  }
}

Capsule CiphertextView::capsule() const {
  if (!is_inline()) {
    throw Error(
        ErrorCode::missing_capsule,
        "the ciphertext is in shared form and its capsule is not at hand; ibeet_inline() attaches it");
  }
  return CapsuleLayout::from_body(suite(), capsule_body(*this), capsule_id());
}

void Ciphertext::validate(ByteView bytes) {
  const CiphertextView view(bytes);
  check_checksum(kKind, bytes);
  if (view.is_inline() &&
      CapsuleLayout::from_body(view.suite(), capsule_body(view)).id() != view.capsule_id()) {
    throw_malformed(kKind, "it carries another capsule than it names");
  }
}

Ciphertext Ciphertext::from_bytes(ByteView bytes) {
  validate(bytes);
  Ciphertext ciphertext;
  ciphertext.bytes_.assign(bytes.begin(), bytes.end());
  return ciphertext;
}

Ciphertext ValueLayout::finish(Bytes value) {
  write_checksum(Kind::ciphertext, value);
  Ciphertext ciphertext;
  ciphertext.bytes_ = std::move(value);
  return ciphertext;
}

Ciphertext to_inline(CiphertextView ciphertext, const Capsule& capsule) {
  if (capsule.id() != ciphertext.capsule_id() || capsule.suite() != ciphertext.suite()) {
    throw Error(ErrorCode::invalid_argument, "the capsule is not the one that the ciphertext names");
  }
  return with_capsule_body(ciphertext, CapsuleLayout::body(capsule));
}

Ciphertext to_shared(CiphertextView ciphertext) { return with_capsule_body(ciphertext, {}); }

bool is_ciphertext(ByteView value) {
  if (value.size() < Layout::shared_size(Layout::kPaddingStep)) return false;
  const auto starts_with = [value](std::string_view start) {
    return ct::equal(value.first(start.size()), bytes_of(start));
  };
  if (starts_with("ibeet-ciphertext:")) return true;
  for (const Suite suite : {Suite::ntru, Suite::rlwe}) {
    const Header header = make_header(Kind::ciphertext, suite);
    const ByteView start = ByteView(header).first(kFlagsOffset);
    if (starts_with("\\x" + to_hex(start))) return true;
    if (starts_with(text_of(start))) return is_valid(value);  // other bytes may start so by chance
  }
  return false;
}

}  // namespace ibeet
