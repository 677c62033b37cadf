// Secret, registrar, study, tag and writer keys under a passphrase. A master key has LockedMasterKey.
#pragma once

#include <map>

#include "ibeet/format.h"

namespace ibeet {

bool is_lockable(Kind kind);

class LockedKey : public PublicObject<LockedKey, Kind::locked_key> {
 public:
  static LockedKey from_bytes(ByteView bytes);

  // The kind of the key inside.
  Kind content() const;

 private:
  LockedKey() = default;
};

// A passphrase. Stretching it is slow on purpose, so the keys that one locker locks share that work, also
// when they are unlocked. It serves one thread.
class Locker {
 public:
  explicit Locker(std::string_view passphrase);

  template <class Key>
  LockedKey lock(const Key& key) {
    return lock_bytes(key.expose_secret_bytes());
  }
  // Throws wrong_key for another passphrase.
  template <class Key>
  Key unlock(const LockedKey& locked) {
    return Key::from_bytes(unlock_bytes(locked));
  }

  // The same for a key's binary form.
  LockedKey lock_bytes(ByteView key);
  SecretBytes unlock_bytes(const LockedKey& locked);

 private:
  using CostAndSalt = std::array<uint8_t, 17>;
  const Secret32& stretched(const CostAndSalt& cost_and_salt);

  SecretVector<char> passphrase_;
  CostAndSalt cost_and_salt_;  // of the keys that it locks
  std::map<CostAndSalt, Secret32> stretched_;
};

}  // namespace ibeet
