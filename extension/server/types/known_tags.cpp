#include "server/types/known_tags.h"

namespace ibeet::pg {
namespace {

struct Entry {
  uint64_t prefix;
  Oid role;  // so that no message tells what a SECURITY DEFINER function has seen
  KnownTag known;
};

// A tag has one bucket, newest first. So a statement's few constants never displace each other.
using Entries = std::array<Entry, 8>;
std::array<Entries, 256> buckets;

uint64_t prefix_of(const Tag& tag) {
  uint64_t prefix = 0;
  std::memcpy(&prefix, tag.digest.data(), sizeof prefix);
  return prefix;
}

Entries& bucket_of(const Tag& tag) { return buckets[tag.digest[sizeof(uint64_t)]]; }

Entries::iterator find(const Tag& tag) {
  return std::ranges::find_if(bucket_of(tag),
                              [prefix = prefix_of(tag), role = GetUserId()](const Entry& entry) {
                                return entry.prefix == prefix && entry.role == role;
                              });
}

}  // namespace

void remember_tag(const Tag& tag, KnownTag known) noexcept {
  Entries& bucket = bucket_of(tag);
  const auto replaced = std::min(find(tag), bucket.end() - 1);
  std::move_backward(bucket.begin(), replaced, replaced + 1);
  bucket.front() = {prefix_of(tag), GetUserId(), known};
}

KnownTag recall_tag(const Tag& tag) noexcept {
  const auto found = find(tag);
  return found != bucket_of(tag).end() ? found->known : KnownTag{key_mark(tag), false};
}

}  // namespace ibeet::pg
