#pragma once

#include <compare>

#include "ibeet/format.h"

namespace ibeet {

// Public, and short: it tells two tag keys apart, but for one pair in 65,536.
using TagKeyId = uint16_t;

// A few leading bits of a tag, with a one before them that tells how many they are. 1 stands for none.
using Bucket = uint32_t;
inline constexpr unsigned kMaxBucketBits = 24;

// H(m). Equal tags mean equal values, whatever their identity, authority or suite.
struct Tag {
  static constexpr Kind kKind = Kind::tag;
  static Tag from_bytes(ByteView bytes);
  static Tag from_text(std::string_view text);

  Bytes bytes() const;
  std::string to_text() const;
  bool is_keyed() const { return (digest.back() & 1) != 0; }
  Bucket bucket(unsigned bits) const;
  auto operator<=>(const Tag&) const = default;  // NOLINT(modernize-use-nullptr): its 0 is no pointer

  std::array<uint8_t, 32> digest;
};

// Whoever sees an unkeyed tag can confirm a guess of its value. Under a tag key, only its holders can.
class TagKey : public SecretObject<TagKey, Kind::tag_key> {
 public:
  static TagKey generate();
  static TagKey from_bytes(ByteView bytes);

  TagKeyId id() const { return id_; }

 private:
  friend Tag tag_of(ByteView value, const TagKey* tag_key);
  struct Mac;

  TagKey() = default;
  std::shared_ptr<const Mac> mac_;
  TagKeyId id_ = 0;
};

// The tag of a known value. See canonical.h for values that are not text or bytes.
Tag tag_of(ByteView value, const TagKey* tag_key = nullptr);

}  // namespace ibeet
