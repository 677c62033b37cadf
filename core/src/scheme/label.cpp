#include "ibeet/label.h"

#include "primitives/hash.h"
#include "primitives/utf8.h"
#include "scheme/envelope.h"

namespace ibeet {
namespace {

// Unicode's controls and its White_Space, spelled out so that no later version of it changes the rule.
bool is_control_or_space(uint32_t c) {
  return c <= 0x20 || (c >= 0x7f && c <= 0xa0) || c == 0x1680 || (c >= 0x2000 && c <= 0x200a) ||
         c == 0x2028 || c == 0x2029 || c == 0x202f || c == 0x205f || c == 0x3000;
}

}  // namespace

std::string label_scope_name(std::string_view name) {
  if (name.empty()) throw Error(ErrorCode::invalid_argument, "the scope's name is empty");
  if (name.size() > kMaxScopeNameSize) {
    throw Error(ErrorCode::too_large, "the scope's name has " + std::to_string(name.size()) +
                                          " bytes; the limit is " + std::to_string(kMaxScopeNameSize));
  }
  if (!is_utf8_of(bytes_of(name),
                  [](uint32_t c) { return !is_control_or_space(c) && c != ',' && c != '/'; })) {
    throw Error(ErrorCode::invalid_argument,
                "a scope's name must be UTF-8 text with no white space, control character, comma or slash");
  }
  std::string folded(name);
  for (char& c : folded) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return folded;
}

ScopeId scope_id(std::string_view name) {
  return array_at<sizeof(ScopeId)>(Hash(Domain::scope_id).add(bytes_of(label_scope_name(name))).digest(), 0);
}

Period checked_period(int64_t number) {
  if (number < 0 || number > kMaxPeriod)
    throw Error(ErrorCode::invalid_argument, "a period is a year from 1 to " + std::to_string(kMaxPeriod));
  return static_cast<Period>(number);
}

}  // namespace ibeet
