#pragma once

#include <bit>

#include "ibeet/bytes.h"

namespace ibeet {

// Whether the text is UTF-8, and has only code points that are allowed. Not constant-time.
template <class Predicate>
bool is_utf8_of(ByteView text, const Predicate& is_allowed) {
  constexpr std::array<uint32_t, 5> kLeastOfLength{0, 0, 0x80, 0x800, 0x10000};
  for (size_t i = 0; i < text.size();) {
    const int length = std::countl_one(text[i]);
    if (length == 1 || length > 4) return false;
    uint32_t code_point = text[i++] & (0x7fU >> length);
    for (int k = 1; k < length; ++k) {
      if (i == text.size() || (text[i] & 0xc0) != 0x80) return false;
      code_point = code_point << 6 | (text[i++] & 0x3f);
    }
    const bool is_surrogate = code_point >= 0xd800 && code_point <= 0xdfff;
    if (code_point < kLeastOfLength[length] || code_point > 0x10ffff || is_surrogate) return false;
    if (!is_allowed(code_point)) return false;
  }
  return true;
}

}  // namespace ibeet
