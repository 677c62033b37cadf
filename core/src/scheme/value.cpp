#include "scheme/value.h"

#include "primitives/constant_time.h"
#include "scheme/value_layout.h"

namespace ibeet {
namespace {

using Layout = ValueLayout;
using ValueKey = std::span<const uint8_t, 32>;

// ISO/IEC 7816-4 padding: this byte, then zeros.
constexpr uint8_t kPaddingMark = 0x80;

Secret32 value_payload_key(const Secret32& capsule_payload_key, const Nonce& nonce) {
  return Hash(Domain::value_payload_key).add(capsule_payload_key).add(nonce).secret();
}

struct MaskAndCheck {
  Secret32 mask;
  Secret32 check;
};

// In the check the length comes first, so no input is a prefix of another and SHA-256's length extension
// gains nothing.
[[gnu::always_inline]] inline MaskAndCheck unlabelled_mask_and_check(ValueKey key, ByteView value,
                                                                     size_t padded_size) {
  const ByteView covered = value.first(Layout::check_offset(padded_size));
  Hash check(Domain::check);
  check.add(key).add_u32(static_cast<uint32_t>(covered.size()));
  check.add(covered.first(kFlagsOffset)).add_byte(Layout::shared_flags(covered));
  check.add(covered.subspan(kHeaderSize)).prepare();
  return {Hash(Domain::mask).add(key).secret(), check.secret()};
}

// A short value fills two blocks to the last byte, so there is no room for a length. Length extension needs
// the half of the hash that the check leaves out.
[[gnu::always_inline]] inline MaskAndCheck labelled_mask_and_check(ValueKey key, ByteView value,
                                                                   size_t padded_size) {
  Hash check(Domain::labelled_check);
  check.add(key).add_byte(value[kSuiteOffset]);
  check.add(value.first(Layout::check_offset(padded_size, true)).subspan(Layout::masked_tag_offset(true)))
      .prepare();
  return {Hash(Domain::mask).add(key).secret(), check.secret()};
}

[[gnu::always_inline]] inline MaskAndCheck mask_and_check(ValueKey key, CiphertextView value) {
  constexpr size_t kUsual = Layout::kPaddingStep;  // as a constant, it gets code of its own
  const size_t size = value.padded_size();
  if (value.is_labelled()) {
    return size == kUsual ? labelled_mask_and_check(key, value.bytes(), kUsual)
                          : labelled_mask_and_check(key, value.bytes(), size);
  }
  return size == kUsual ? unlabelled_mask_and_check(key, value.bytes(), kUsual)
                        : unlabelled_mask_and_check(key, value.bytes(), size);
}

Digest masked(const Secret32& mask, Digest tag) {
  for (size_t i = 0; i < tag.size(); ++i) tag[i] ^= mask[i];
  return tag;
}

size_t choose_padded_size(size_t value_size, size_t pad_to) {
  if (value_size > kMaxValueSize) throw Error(ErrorCode::too_large, "the value is over the limit of 16 MiB");
  if (pad_to > kMaxValueSize)
    throw Error(ErrorCode::too_large, "the padding width is over the limit of 16 MiB");
  if (pad_to != 0 && value_size > pad_to) {
    throw Error(ErrorCode::invalid_argument,
                "the value is longer than the padding width of " + std::to_string(pad_to) + " bytes");
  }
  return Layout::padded_size(std::max(value_size, pad_to));
}

bool is_described(const EncryptOptions& options) {
  return options.tag_key != nullptr || options.type != ValueType::unknown;
}

void check_shown_fields(const EncryptOptions& options) {
  if (options.label) checked_period(options.label->period);
  if (options.bucket_bits > kMaxBucketBits)
    throw Error(ErrorCode::invalid_argument,
                "a bucket has at most " + std::to_string(kMaxBucketBits) + " bits");
  if (options.bucket_bits != 0 && options.tag_key == nullptr) {
    throw Error(ErrorCode::invalid_argument,
                "a bucket needs a tag key: without one, anyone could test guesses against it");
  }
}

void describe(Nonce& nonce, const EncryptOptions& options, const Tag& tag) {
  const TagKeyId id = options.tag_key != nullptr ? options.tag_key->id() : 0;
  nonce[0] = static_cast<uint8_t>(id);
  nonce[1] = static_cast<uint8_t>(id >> 8);
  nonce[Layout::kTypeInNonce] = static_cast<uint8_t>(options.type);
  nonce[Layout::kWidthInNonce] = static_cast<uint8_t>(options.bucket_bits);
  for (unsigned i = 0; 8 * i < options.bucket_bits; ++i) {
    const unsigned shown = 0xFF00U >> std::min(8U, options.bucket_bits - 8 * i);
    uint8_t& byte = nonce[Layout::kBucketInNonce + i];
    byte = static_cast<uint8_t>((tag.digest[i] & shown) | (byte & ~shown));
  }
  ct::declassify(nonce);  // a bucket is there to be seen
}

// Reads every byte, whatever the value.
std::optional<size_t> unpadded_size(ByteView padded) {
  uint32_t position = 0;
  uint32_t last_nonzero = 0;
  for (uint32_t i = 0; i < padded.size(); ++i) {
    const uint32_t is_nonzero = ct::opaque(0 - ((0U - padded[i]) >> 31));
    position = (i & is_nonzero) | (position & ~is_nonzero);
    last_nonzero = padded[i] | (last_nonzero & ~is_nonzero);
  }
  // Both go to the owner, as an error or as the size of the plaintext.
  if (ct::declassified(last_nonzero) != kPaddingMark) return std::nullopt;
  return ct::declassified(position);
}

}  // namespace

void check_encryptable(ByteView value, const EncryptOptions& options) {
  choose_padded_size(value.size(), options.pad_to);
  check_shown_fields(options);
}

Secret32 value_tag_key(const Secret32& capsule_tag_key, std::span<const uint8_t, 16> nonce) noexcept {
  return Hash(Domain::value_tag_key).add(capsule_tag_key).add(nonce).secret();
}

Secret32 scope_key(const Secret32& capsule_tag_key, const ScopeId& scope) noexcept {
  return Hash(Domain::scope_key).add(capsule_tag_key).add(scope).secret();
}

Secret32 period_key(const Secret32& key_of_scope, Period period) noexcept {
  return Hash(Domain::period_key).add(key_of_scope).add(Layout::period_bytes(period)).secret();
}

Secret32 labelled_tag_key(const Secret32& key_of_period, CiphertextView value) noexcept {
  return Hash(Domain::labelled_tag_key)
      .add(key_of_period)
      .add_byte(Layout::shared_flags(value.bytes()))
      .add(value.bytes().subspan<Layout::kNonceOffset, sizeof(Nonce)>())
      .secret();
}

Secret32 value_tag_key(const Secret32& capsule_tag_key, CiphertextView value) noexcept {
  if (const std::optional<Label> shown = value.label())
    return labelled_tag_key(period_key(scope_key(capsule_tag_key, shown->scope), shown->period), value);
  return value_tag_key(capsule_tag_key, value.bytes().subspan<Layout::kNonceOffset, sizeof(Nonce)>());
}

CiphertextView ValueSealer::seal(const CapsuleKeys& keys, Nonce nonce, ByteView value,
                                 const EncryptOptions& options) {
  const size_t padded_size = choose_padded_size(value.size(), options.pad_to);
  check_shown_fields(options);
  const Tag tag = tag_of(value, options.tag_key);
  if (is_described(options)) describe(nonce, options, tag);
  const bool is_labelled = options.label.has_value();
  const unsigned flags = (options.tag_key != nullptr ? Layout::kKeyedTagFlag : 0) |
                         (is_described(options) ? Layout::kDescribedFlag : 0) |
                         (is_labelled ? Layout::kLabelledFlag : 0);

  buffer_.assign(Layout::shared_size(padded_size, is_labelled), 0);
  const MutableBytes out(buffer_);
  const auto put = [out](size_t offset, ByteView field) {
    std::ranges::copy(field, out.subspan(offset).begin());
  };
  put(0, make_header(Kind::ciphertext, keys.suite_, static_cast<uint8_t>(flags)));
  put(Layout::kCapsuleIdOffset, keys.id_);
  put(Layout::kNonceOffset, nonce);
  if (options.label) {
    put(Layout::kLabelOffset, options.label->scope);
    put(Layout::kLabelOffset + sizeof(ScopeId), Layout::period_bytes(options.label->period));
  }
  const CiphertextView sealed(out);
  const Secret32 key = value_tag_key(keys.tag_key_, sealed);
  put(Layout::masked_tag_offset(is_labelled), masked(Hash(Domain::mask).add(key).secret(), tag.digest));

  const size_t payload_offset = Layout::payload_offset(is_labelled);
  const MutableBytes payload = out.subspan(payload_offset, padded_size + kAeadOverhead);
  put(payload_offset, value);
  payload[value.size()] = kPaddingMark;
  aead_.seal(value_payload_key(keys.payload_key_, nonce), out.first(payload_offset), payload);

  const Secret32 check = mask_and_check(key, sealed).check;
  put(Layout::check_offset(padded_size, is_labelled), ByteView(check).first(Layout::kCheckSize));
  ct::declassify(out);  // the finished ciphertext
  write_checksum(Kind::ciphertext, out);
  return sealed;
}

std::optional<Tag> open_tag(CiphertextView ciphertext, ValueKey value_key) noexcept {
  const ByteView value = ciphertext.bytes();
  const bool is_labelled = ciphertext.is_labelled();
  const auto [mask, expected] = mask_and_check(value_key, ciphertext);
  const Tag tag = marked(masked(mask, array_at<32>(value, Layout::masked_tag_offset(is_labelled))),
                         ciphertext.has_keyed_tag());
  const ByteView check =
      value.subspan(Layout::check_offset(ciphertext.padded_size(), is_labelled), Layout::kCheckSize);
  if (!ct::equal(ByteView(expected).first(Layout::kCheckSize), check)) return std::nullopt;
  // Else a scan would find the value and an index would not. Only its writer or a tester can make it so.
  const unsigned bits = ciphertext.bucket_bits();
  if (bits != 0 && ct::declassified(tag.bucket(bits) != ciphertext.bucket())) return std::nullopt;
  return tag;
}

Tag open_tag_or_throw(CiphertextView ciphertext, const CapsuleId& capsule_id,
                      const Secret32& capsule_tag_key) {
  if (ciphertext.capsule_id() != capsule_id) {
    throw Error(ErrorCode::wrong_key, "the ciphertext belongs to another capsule");
  }
  if (const auto tag = open_tag(ciphertext, value_tag_key(capsule_tag_key, ciphertext))) return *tag;
  throw Error(ErrorCode::forged, "forged ciphertext: its check fails, so it was altered or spliced");
}

SecretBytes open_payload(CiphertextView ciphertext, const Secret32& payload_key) {
  SecretBytes plaintext(ciphertext.padded_size());
  const ByteView sealed = ciphertext.bytes().subspan(Layout::payload_offset(ciphertext.is_labelled()),
                                                     plaintext.size() + kAeadOverhead);
  if (!AeadOpener().open(value_payload_key(payload_key, ciphertext.nonce()),
                         Layout::associated_data(ciphertext.bytes()), sealed, plaintext)) {
    throw Error(ErrorCode::forged, "forged ciphertext: its payload fails authentication");
  }
  const std::optional<size_t> size = unpadded_size(plaintext);
  if (!size) throw Error(ErrorCode::forged, "forged ciphertext: its padding is invalid");
  plaintext.resize(*size);
  return plaintext;
}

}  // namespace ibeet
