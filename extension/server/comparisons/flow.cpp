#include "server/comparisons/flow.h"

namespace ibeet::pg {

TagKeys keys_of(const Side& side) {
  TagKeys keys;
  for (const auto& [origin, source] : side) keys.add(source.keys);
  return keys;
}

bool has(const Side& side, Origin::Kind kind) {
  return std::ranges::any_of(side, [kind](const auto& entry) { return entry.first.kind == kind; });
}

bool has_unknown_keys(const Side& side) { return has(side, Origin::stored) || has(side, Origin::returned); }

std::string describe(const Side& side) {
  constexpr int kMostKeys = 3;
  const auto& [origin, source] = *side.begin();
  std::string text = !source.scanned.empty()         ? describe_column(*source.scanned.begin())
                     : origin.kind == Origin::given  ? "a given tag"
                     : origin.kind == Origin::opened ? "an encrypted value"
                     : origin.kind == Origin::stored ? "a stored tag"
                                                     : "a function's result";
  if (side.size() > 1 || source.scanned.size() > 1) text += ", among others";
  const TagKeys keys = keys_of(side);
  int listed = 0;
  for (const KeyMark key : keys.marks()) {
    text += listed == 0 ? " (" : ", ";
    if (++listed > kMostKeys) return text + "...)";
    text += key == kNoKey ? "no tag key" : key == kUnnamedKey ? "keyed" : "tag key id " + std::to_string(key);
  }
  return listed != 0 ? text + ")" : text;
}

}  // namespace ibeet::pg
