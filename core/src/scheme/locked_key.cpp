// header | kind inside | cost | salt | nonce | the key, encrypted | checksum
#include "ibeet/locked_key.h"

#include "primitives/aead.h"
#include "primitives/hash.h"
#include "primitives/random.h"
#include "scheme/envelope.h"
#include "scheme/stretching.h"

namespace ibeet {
namespace {

constexpr Kind kKind = Kind::locked_key;
constexpr size_t kNonceSize = 16;
constexpr size_t kPreambleSize = kHeaderSize + 2 + kPassphraseSaltSize + kNonceSize;
constexpr size_t kLeastSealed = 52 + kAeadOverhead;  // a random key
constexpr size_t kMostSealed = size_t{1} << 20;

struct LockedFields {
  explicit LockedFields(ByteView object) {
    FieldReader reader(kKind, object);
    content = static_cast<Kind>(reader.take(1)[0]);
    cost_and_salt = array_at<1 + kPassphraseSaltSize>(reader.take(1 + kPassphraseSaltSize), 0);
    nonce = reader.take(kNonceSize);
    sealed = reader.take_last(
        std::clamp(object.size() - kPreambleSize - checksum_size(kKind), kLeastSealed, kMostSealed));
  }

  Kind content;
  std::array<uint8_t, 1 + kPassphraseSaltSize> cost_and_salt;
  ByteView nonce;
  ByteView sealed;
};

Secret32 single_use_key(const Secret32& stretched, ByteView nonce) {
  return Hash(Domain::lock_key).add(stretched).add(nonce).secret();
}

}  // namespace

bool is_lockable(Kind kind) {
  return kind == Kind::secret_key || kind == Kind::study_key || kind == Kind::tag_key ||
         kind == Kind::writer_key || kind == Kind::registrar_key;
}

LockedKey LockedKey::from_bytes(ByteView bytes) {
  const LockedFields fields(bytes);
  check_checksum(kKind, bytes);
  check_cost(kKind, fields.cost_and_salt[0]);
  if (!is_lockable(fields.content)) throw_malformed(kKind, "it holds no kind of key that can be locked");
  LockedKey locked;
  locked.bytes_.assign(bytes.begin(), bytes.end());
  return locked;
}

Kind LockedKey::content() const { return LockedFields(bytes_).content; }

Locker::Locker(std::string_view passphrase)
    : passphrase_(passphrase.begin(), passphrase.end()), cost_and_salt_{kCost} {
  random_public_bytes(MutableBytes(cost_and_salt_).subspan(1));
}

LockedKey Locker::lock_bytes(ByteView key) {
  if (key.size() < kHeaderSize || !is_lockable(static_cast<Kind>(key[0])))
    throw Error(ErrorCode::wrong_kind,
                "expected a secret key, a registrar key, a study key, a tag key or a writer key to lock");
  check_header(static_cast<Kind>(key[0]), key);
  check_checksum(static_cast<Kind>(key[0]), key);
  std::array<uint8_t, kNonceSize> nonce;
  random_public_bytes(nonce);
  constexpr std::array<uint8_t, kAeadOverhead> kRoom{};
  SecretBytes object =
      assemble(make_header(kKind, kNoSuite), {key.first(1), cost_and_salt_, nonce, key, kRoom});

  AeadSealer().seal(single_use_key(stretched(cost_and_salt_), nonce), ByteView(object).first(kPreambleSize),
                    MutableBytes(object).subspan(kPreambleSize, key.size() + kAeadOverhead));
  write_checksum(kKind, object);
  return LockedKey::from_bytes(object);
}

SecretBytes Locker::unlock_bytes(const LockedKey& locked) {
  const LockedFields fields(locked.bytes());
  SecretBytes key(fields.sealed.size() - kAeadOverhead);
  if (!AeadOpener().open(single_use_key(stretched(fields.cost_and_salt), fields.nonce),
                         locked.bytes().first(kPreambleSize), fields.sealed, key)) {
    throw Error(ErrorCode::wrong_key,
                "the passphrase does not unlock this " + std::string(kind_name(fields.content)));
  }
  check_header(fields.content, key);
  return key;
}

const Secret32& Locker::stretched(const CostAndSalt& cost_and_salt) {
  if (const auto known = stretched_.find(cost_and_salt); known != stretched_.end()) return known->second;
  return stretched_[cost_and_salt] = stretch({passphrase_.data(), passphrase_.size()},
                                             ByteView(cost_and_salt).subspan(1), cost_and_salt[0]);
}

}  // namespace ibeet
