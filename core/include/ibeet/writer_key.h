// With a writer key, an identity's capsule is always the same one. So every process of a writer makes it
// alike, keeps no state, and stores it once. Whoever steals the key reads all that was written with it: share
// it with no other writer, and change it from time to time.
#pragma once

#include "ibeet/keys.h"

namespace ibeet {

class WriterKey : public SecretObject<WriterKey, Kind::writer_key> {
 public:
  static WriterKey generate();
  static WriterKey from_bytes(ByteView bytes);
  // For an owner who writes to herself, and to no other identity: it follows from her secret key.
  static WriterKey of_owner(const SecretKey& key);

 private:
  WriterKey() = default;
};

}  // namespace ibeet
