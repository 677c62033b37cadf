// Keys and trapdoors are kilobytes that arrive again with every row. They are recognised without being read,
// and are prepared once.
#pragma once

#include "cache/bounded_cache.h"
#include "glue/datum.h"

namespace ibeet::pg {

// Equal only for the very same key.
using Fingerprint = std::array<uint8_t, 16>;

// A key's checksum: a 128-bit hash of its secret content, which input verified.
inline Fingerprint fingerprint_of(ByteView key) {
  Fingerprint checksum;
  std::memcpy(checksum.data(), key.last(checksum.size()).data(), checksum.size());
  return checksum;
}

// A capsule, and where it comes from. One that a value carries must not stand in for a stored one that is
// missing, nor the reverse: the order of rows would decide the answer.
struct CapsuleSource {
  explicit CapsuleSource(const CapsuleId& stored) : id(stored), is_inline(0) {}
  explicit CapsuleSource(CiphertextView ciphertext)
      : id(ciphertext.capsule_id()), is_inline(ciphertext.is_inline() ? 1 : 0) {}

  CapsuleId id;
  uint64_t is_inline;  // a whole word, since caches hash and compare the bytes
};

// One capsule as opened by one key or trapdoor, and by no other.
struct OpeningId {
  CapsuleSource capsule;
  Fingerprint key;
};

// A key argument. One that is stored out of line goes by its place, and is fetched only when its bytes are
// needed.
class KeyDatum {
 public:
  explicit KeyDatum(Datum datum) : datum_(datum) {
    if (const std::optional<ToastId> toast = toast_id(datum)) {
      std::memcpy(fingerprint_.data(), &*toast, sizeof *toast);
    } else {
      fingerprint_ = fingerprint_of(bytes());
    }
  }

  const Fingerprint& fingerprint() const { return fingerprint_; }
  ByteView bytes() {
    if (bytes_.empty()) bytes_ = varlena_bytes(datum_);
    return bytes_;
  }

 private:
  Datum datum_;
  ByteView bytes_;
  Fingerprint fingerprint_{};
};

template <class Key, class Prepared>
class KeyCache {
 public:
  explicit KeyCache(size_t budget) : prepared_(budget) {}

  const Prepared& prepared(KeyDatum& key) {
    if (const Prepared* known = prepared_.find(key.fingerprint())) return *known;
    // Unpacked, a key takes up to three times its serialized size.
    return prepared_.put(key.fingerprint(), Prepared(Key::from_bytes(key.bytes())), 3 * key.bytes().size());
  }

 private:
  BoundedCache<Fingerprint, Prepared> prepared_;
};

}  // namespace ibeet::pg
