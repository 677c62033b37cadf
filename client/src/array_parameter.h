// One-dimensional arrays to bind as parameters, so that one statement serves many objects.
#pragma once

#include "ibeet/secret.h"

namespace ibeet::client {

// What one statement may carry, beyond its last element.
inline constexpr size_t kStatementBytes = size_t{4} << 20;

// A bytea[], or an array of another type, in PostgreSQL's binary format, which spares both sides the text
// forms.
class BinaryArray {
 public:
  static constexpr uint32_t kTextOid = 25;

  explicit BinaryArray(uint32_t element_type = kByteaOid) : element_type_(element_type) { clear(); }

  void add(ByteView element) {
    append(static_cast<uint32_t>(element.size()));
    bytes_.resize(bytes_.size() + element.size());
    std::memcpy(bytes_.data() + bytes_.size() - element.size(), element.data(), element.size());
    put(kCountOffset, ++count_);
  }
  void clear() {
    bytes_.clear();
    count_ = 0;
    // dimensions, has NULLs, element type, count, lower bound
    for (const uint32_t field : {1U, 0U, element_type_, 0U, 1U}) append(field);
  }
  bool empty() const { return count_ == 0; }
  ByteView bytes() const { return bytes_; }

 private:
  static constexpr uint32_t kByteaOid = 17;
  static constexpr size_t kCountOffset = 12;

  void put(size_t offset, uint32_t number) {
    for (size_t i = 0; i < 4; ++i) bytes_[offset + i] = static_cast<uint8_t>(number >> (24 - 8 * i));
  }
  void append(uint32_t number) {
    bytes_.resize(bytes_.size() + 4);
    put(bytes_.size() - 4, number);
  }

  uint32_t element_type_;
  SecretBytes bytes_;
  uint32_t count_ = 0;
};

}  // namespace ibeet::client
