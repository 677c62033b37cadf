// Numbers, and fields that start with their size or their count.
#pragma once

#include <limits>
#include <utility>

#include "scheme/envelope.h"

namespace ibeet {

inline bool is_role_name(std::string_view name) { return !name.empty() && name.find('\0') == name.npos; }

class WireWriter {
 public:
  void add(ByteView field) { bytes_.insert(bytes_.end(), field.begin(), field.end()); }

  template <class Number>
  void add_number(Number number) {
    add({reinterpret_cast<const uint8_t*>(&number), sizeof number});
  }

  template <class Size>
  void add_count(size_t count) {
    if (count > std::numeric_limits<Size>::max())
      throw Error(ErrorCode::too_large, "a field of a consent is over its limit");
    add_number(static_cast<Size>(count));
  }

  template <class Size>
  void add_sized(ByteView field) {
    add_count<Size>(field.size());
    add(field);
  }

  const SecretBytes& bytes() const { return bytes_; }

 private:
  SecretBytes bytes_;
};

// It throws malformed, in the name of `what`.
class WireReader {
 public:
  WireReader(std::string_view what, ByteView bytes) : what_(what), rest_(bytes) {}

  // Between an object's header and its checksum, both of which it checks.
  static WireReader of_object(Kind kind, ByteView object) {
    check_header(kind, object);
    check_checksum(kind, object);
    return {kind_name(kind), object.subspan(kHeaderSize, object.size() - kHeaderSize - checksum_size(kind))};
  }

  ByteView take(size_t size) {
    require(size <= rest_.size(), "it is cut short");
    return std::exchange(rest_, rest_.subspan(size)).first(size);
  }

  // A number or an id.
  template <class Plain>
  Plain take() {
    Plain value;
    std::memcpy(&value, take(sizeof value).data(), sizeof value);
    return value;
  }

  template <class Size>
  ByteView take_sized() {
    return take(take<Size>());
  }

  bool take_flag() {
    const auto flag = take<uint8_t>();
    require(flag <= 1, "a flag is neither 0 nor 1");
    return flag == 1;
  }

  bool is_finished() const { return rest_.empty(); }
  void finish() const { require(is_finished(), "it has extra bytes"); }

  void require(bool holds, std::string_view otherwise) const {
    if (!holds)
      throw Error(ErrorCode::malformed, "invalid " + std::string(what_) + ": " + std::string(otherwise));
  }

 private:
  std::string_view what_;
  ByteView rest_;
};

}  // namespace ibeet
