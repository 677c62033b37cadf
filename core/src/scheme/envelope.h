// Every object is: kind, version, suite, flags; its fields; a checksum of all that.
#pragma once

#include <algorithm>
#include <initializer_list>

#include "ibeet/error.h"
#include "ibeet/format.h"

namespace ibeet {

inline constexpr uint8_t kFormatVersion = 1;
inline constexpr Suite kNoSuite{0};  // of tags and symmetric keys

inline constexpr size_t kHeaderSize = 4;
inline constexpr size_t kSuiteOffset = 2;
inline constexpr size_t kFlagsOffset = 3;
using Header = std::array<uint8_t, kHeaderSize>;

constexpr Header make_header(Kind kind, Suite suite, uint8_t flags = 0) {
  return {static_cast<uint8_t>(kind), kFormatVersion, static_cast<uint8_t>(suite), flags};
}

inline Suite suite_of(ByteView object) { return static_cast<Suite>(object[kSuiteOffset]); }

// What is stored per row has a short checksum. The others' is long enough to serve as their id.
constexpr size_t checksum_size(Kind kind) { return kind == Kind::ciphertext || kind == Kind::tag ? 8 : 16; }

template <size_t size>
std::array<uint8_t, size> array_at(ByteView bytes, size_t offset) {
  std::array<uint8_t, size> result;
  std::memcpy(result.data(), bytes.subspan(offset, size).data(), size);
  return result;
}

[[noreturn]] void throw_malformed(Kind kind, std::string_view cause);
[[noreturn]] void throw_wrong_kind(Kind expected, Kind actual);

void check_header(Kind kind, ByteView object, uint8_t known_flags = 0);
void check_checksum(Kind kind, ByteView object);
// Fills in the object's last bytes.
void write_checksum(Kind kind, MutableBytes object);

template <class Buffer = SecretBytes>
Buffer assemble(const Header& header, std::initializer_list<ByteView> fields) {
  const auto kind = static_cast<Kind>(header[0]);
  size_t size = kHeaderSize + checksum_size(kind);
  for (const ByteView field : fields) size += field.size();
  Buffer object(size);
  auto next = std::ranges::copy(header, object.begin()).out;
  for (const ByteView field : fields) next = std::ranges::copy(field, next).out;
  write_checksum(kind, object);
  return object;
}

// Takes an object's fields apart, in order. The checksum is the caller's to check.
class FieldReader {
 public:
  FieldReader(Kind kind, ByteView object, uint8_t known_flags = 0);

  ByteView take(size_t size);
  // The last field.
  ByteView take_last(size_t size);

 private:
  Kind kind_;
  ByteView rest_;
};

// Of a tag or a symmetric key, which are one field of 32 bytes. It checks the whole object.
ByteView only_field(Kind kind, ByteView object);

}  // namespace ibeet
