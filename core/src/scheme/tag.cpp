#include "ibeet/tag.h"

#include <openssl/core_names.h>
#include <openssl/evp.h>

#include "primitives/constant_time.h"
#include "primitives/hash.h"
#include "primitives/random.h"
#include "scheme/envelope.h"
#include "scheme/value.h"

namespace ibeet {
namespace {

using MacContext = std::unique_ptr<EVP_MAC_CTX, decltype(&EVP_MAC_CTX_free)>;

MacContext keyed_hmac(ByteView key) {
  const std::unique_ptr<EVP_MAC, decltype(&EVP_MAC_free)> hmac(EVP_MAC_fetch(nullptr, "HMAC", nullptr),
                                                               EVP_MAC_free);
  MacContext context(hmac ? EVP_MAC_CTX_new(hmac.get()) : nullptr, EVP_MAC_CTX_free);
  std::string digest = "SHA256";
  const std::array parameters{OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, digest.data(), 0),
                              OSSL_PARAM_construct_end()};
  constexpr auto kLabel = label(Domain::tag);
  require_openssl(context && EVP_MAC_init(context.get(), key.data(), key.size(), parameters.data()) == 1 &&
                      EVP_MAC_update(context.get(), kLabel.data(), kLabel.size()) == 1,
                  "HMAC");
  return context;
}

}  // namespace

Tag Tag::from_bytes(ByteView bytes) { return {array_at<32>(only_field(kKind, bytes), 0)}; }
Tag Tag::from_text(std::string_view text) { return from_bytes(decode_text(kKind, text)); }
Bytes Tag::bytes() const { return assemble<Bytes>(make_header(kKind, kNoSuite), {digest}); }
std::string Tag::to_text() const { return std::string(std::string_view(encode_text(bytes()))); }

Bucket Tag::bucket(unsigned bits) const { return leading_bits(digest, std::min(bits, kMaxBucketBits)); }

// Keyed and fed the label once; each tag continues from a copy.
struct TagKey::Mac {
  MacContext context;
};

TagKey TagKey::generate() { return from_bytes(assemble(make_header(kKind, kNoSuite), {random_secret()})); }

TagKey TagKey::from_bytes(ByteView bytes) {
  TagKey key;
  const ByteView secret = only_field(kKind, bytes);
  key.mac_ = std::make_shared<Mac>(Mac{keyed_hmac(secret)});
  const Digest id = Hash(Domain::tag_key_id).add(secret).digest();
  key.id_ = ct::declassified(static_cast<TagKeyId>(id[0] | id[1] << 8));  // ciphertexts show it
  key.bytes_.assign(bytes.begin(), bytes.end());
  return key;
}

Tag tag_of(ByteView value, const TagKey* tag_key) {
  if (tag_key == nullptr) return marked(Hash(Domain::tag).add(value).digest(), false);
  const MacContext context(EVP_MAC_CTX_dup(tag_key->mac_->context.get()), EVP_MAC_CTX_free);
  Digest digest;
  size_t written = 0;
  require_openssl(context && EVP_MAC_update(context.get(), value.data(), value.size()) == 1 &&
                      EVP_MAC_final(context.get(), digest.data(), &written, digest.size()) == 1,
                  "HMAC");
  return marked(digest, true);
}

}  // namespace ibeet
