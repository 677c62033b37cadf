// The key of a declaration's digests. The declaration holds it masked under each of its tag keys, so that a
// rotation can carry the digests over without the plan.
#pragma once

#include "declaration.h"

namespace ibeet::client {

class DigestKey {
 public:
  static DigestKey generate();
  // Empty unless the table's fields hold it under this tag key, or under none.
  static std::optional<DigestKey> find(const Fields& table, const TagKey* tag_key);

  // 16 bytes, in hex. A purpose has no NUL.
  std::string digest(std::string_view purpose, std::string_view text) const;
  void store(Fields& table, const TagKey* tag_key) const;

 private:
  SecretBytes secret_;
};

// Forgets it under the tag keys that no column accepts.
void prune_digest_keys(Declaration& declaration);

// Public, in hex, and unlike TagKey::id too long for two keys to share.
std::string long_id(const TagKey& key);

}  // namespace ibeet::client
