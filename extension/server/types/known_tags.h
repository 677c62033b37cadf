// A tag does not name its key. For those that were made outside any plan, as a constant is when the planner
// folds it, the connection remembers the key for a while.
#pragma once

#include "server/types/tag_keys.h"

namespace ibeet::pg {

struct KnownTag {
  KeyMark key;
  bool is_of_known_value;  // it came from ibeet_tag_of
};

void remember_tag(const Tag& tag, KnownTag known) noexcept;
// Of a tag that is not remembered for the current role, what the tag itself shows.
KnownTag recall_tag(const Tag& tag) noexcept;

}  // namespace ibeet::pg
