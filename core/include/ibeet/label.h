// A labelled value shows a scope and a period, and the key of its tag derives from them. So an owner can open
// one column, or one year of it, while all her values share a capsule. scope.h has the older way, which takes
// an identity for each scope.
#pragma once

#include <compare>

#include "ibeet/bytes.h"

namespace ibeet {

using ScopeId = std::array<uint8_t, 8>;  // public: a hash of the scope's name
inline constexpr size_t kMaxScopeNameSize = 128;

using Period = uint16_t;  // a year
inline constexpr Period kNoPeriod = 0;
inline constexpr Period kMaxPeriod = 9999;

struct Label {
  auto operator<=>(const Label&) const = default;  // NOLINT(modernize-use-nullptr): its 0 is no pointer

  ScopeId scope{};
  Period period = kNoPeriod;
};

// The name with its ASCII letters in lower case. Throws unless it is 1 to kMaxScopeNameSize bytes of UTF-8
// with no white space, control character, comma or slash.
std::string label_scope_name(std::string_view name);

// Of the name as label_scope_name gives it.
ScopeId scope_id(std::string_view name);

// Throws invalid_argument unless the number is a year up to kMaxPeriod, or kNoPeriod.
Period checked_period(int64_t number);

}  // namespace ibeet
