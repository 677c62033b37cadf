#pragma once

#include <functional>
#include <span>
#include <string_view>

namespace ibeet::input {

// Fills the buffer as far as it likes, and returns 0 only at the end.
using Source = std::function<size_t(std::span<char>)>;

// The bytes must outlive the source.
inline Source memory_source(std::string_view bytes) {
  return [bytes](std::span<char> buffer) mutable {
    const size_t count = bytes.copy(buffer.data(), buffer.size());
    bytes.remove_prefix(count);
    return count;
  };
}

}  // namespace ibeet::input
