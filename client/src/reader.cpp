#include "ibeet/client/reader.h"

#include <map>
#include <set>

#include "array_parameter.h"
#include "cache/bounded_cache.h"
#include "ibeet/error.h"

namespace ibeet::client {

class Reader::Ring {
 public:
  // What is kept of a capsule. Those that do not open are remembered too, so that they are fetched once.
  struct Opened {
    RecipientId recipient;
    const SecretKey* key;                 // null for someone else's
    std::optional<CapsuleReader> reader;  // empty for that, and for a forged one
  };

  Ring(std::vector<SecretKey> keys, ReaderOptions options)
      : tag_key_(std::move(options.tag_key)),
        decryptors_(Decryptors::of_entries(options.cached_keys)),
        capsules_(Capsules::of_entries(options.cached_capsules)) {
    for (SecretKey& key : keys) {
      const RecipientId recipient = key.owner().recipient;
      keys_.emplace(recipient, std::move(key));
    }
  }

  void prefetch(const Database& database, std::span<const CiphertextView> ciphertexts) {
    std::set<CapsuleId> wanted;
    size_t bytes = 0;
    for (const CiphertextView ciphertext : ciphertexts) {
      const CapsuleId id = ciphertext.capsule_id();
      if (ciphertext.is_inline() || capsules_.find(id) || !wanted.insert(id).second) continue;
      bytes += capsule_size(ciphertext.suite());
      if (bytes < kStatementBytes) continue;
      fetch(database, {wanted.begin(), wanted.end()});
      wanted.clear();
      bytes = 0;
    }
    if (!wanted.empty()) fetch(database, {wanted.begin(), wanted.end()});
  }

  // Valid until the next call.
  const Opened& opened(const Database& database, CiphertextView ciphertext) {
    const CapsuleId id = ciphertext.capsule_id();
    if (const Opened* cached = capsules_.find(id)) return *cached;
    if (ciphertext.is_inline()) {
      admit(ciphertext.capsule());
    } else {
      fetch(database, {id});
    }
    // Capsules are filed under the hash of their content, so the server cannot pass one off as another.
    if (const Opened* admitted = capsules_.find(id)) return *admitted;
    throw Error(ErrorCode::missing_capsule, "the database lacks this value's capsule");
  }

  const CapsuleReader& reader(const Database& database, CiphertextView ciphertext) {
    const Opened& capsule = opened(database, ciphertext);
    if (capsule.key == nullptr) throw Error(ErrorCode::wrong_key, "none of the keys is for this value");
    if (!capsule.reader) throw Error(ErrorCode::forged, "this value's capsule is forged");
    return *capsule.reader;
  }

  const TagKey* tag_key() const { return tag_key_ ? &*tag_key_ : nullptr; }
  uint64_t fetched() const { return fetched_; }

 private:
  using Decryptors = BoundedCache<RecipientId, Decryptor>;
  using Capsules = BoundedCache<CapsuleId, Opened>;

  void fetch(const Database& database, const std::vector<CapsuleId>& ids) {
    for (const Capsule& capsule : database.get_capsules(ids)) {
      ++fetched_;
      admit(capsule);
    }
  }

  void admit(const Capsule& capsule) {
    const CapsuleId id = capsule.id();
    if (capsules_.find(id)) return;
    Opened result{capsule.recipient(), nullptr, std::nullopt};
    if (const auto found = keys_.find(result.recipient); found != keys_.end()) {
      result.key = &found->second;
      const Decryptor& decryptor = prepared(found->second);
      try {
        result.reader = decryptor.open(capsule);
      } catch (const Error& error) {
        if (error.code() == ErrorCode::system) throw;
      }
    }
    capsules_.put(id, std::move(result));
  }

  const Decryptor& prepared(const SecretKey& key) {
    const RecipientId& recipient = key.owner().recipient;
    if (const Decryptor* cached = decryptors_.find(recipient)) return *cached;
    return decryptors_.put(recipient, Decryptor(key));
  }

  std::optional<TagKey> tag_key_;
  std::map<RecipientId, SecretKey> keys_;
  Decryptors decryptors_;
  Capsules capsules_;
  uint64_t fetched_ = 0;
};

Reader::Reader(std::vector<SecretKey> keys, ReaderOptions options)
    : ring_(std::make_unique<Ring>(std::move(keys), std::move(options))) {}
Reader::Reader(Reader&&) noexcept = default;
Reader& Reader::operator=(Reader&&) noexcept = default;
Reader::~Reader() = default;

void Reader::prefetch(const Database& database, std::span<const CiphertextView> ciphertexts) {
  ring_->prefetch(database, ciphertexts);
}

SecretBytes Reader::decrypt(const Database& database, CiphertextView ciphertext) {
  return ring_->reader(database, ciphertext).decrypt(ciphertext, ring_->tag_key());
}

ValueTrapdoor Reader::trapdoor2(const Database& database, CiphertextView ciphertext) {
  return ring_->reader(database, ciphertext).trapdoor2(ciphertext, ring_->tag_key());
}

CapsuleReader Reader::open(const Database& database, CiphertextView ciphertext) {
  return ring_->reader(database, ciphertext);
}

RecipientId Reader::recipient(const Database& database, CiphertextView ciphertext) {
  return ring_->opened(database, ciphertext).recipient;
}

const SecretKey* Reader::key_for(const Database& database, CiphertextView ciphertext) {
  return ring_->opened(database, ciphertext).key;
}

uint64_t Reader::capsules_fetched() const { return ring_->fetched(); }

}  // namespace ibeet::client
