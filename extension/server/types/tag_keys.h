#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// The tag keys that some values are under. Going without is one of them.
class TagKeys {
 public:
  void add(CiphertextHead head) {
    if (const std::optional<TagKeyId> id = head.tag_key_id()) {
      named_.insert(*id);
    } else {
      (head.has_keyed_tag() ? has_unnamed_ : has_none_) = true;
    }
  }

  size_t at_least() const {
    return (has_none_ ? 1 : 0) + std::max<size_t>(named_.size(), has_unnamed_ ? 1 : 0);
  }

  bool may_meet(const TagKeys& other) const {
    if (at_least() == 0 || other.at_least() == 0 || (has_none_ && other.has_none_)) return true;
    if ((has_unnamed_ && other.has_keyed()) || (other.has_unnamed_ && has_keyed())) return true;
    return std::ranges::any_of(named_, [&other](TagKeyId id) { return other.named_.contains(id); });
  }

 private:
  bool has_keyed() const { return has_unnamed_ || !named_.empty(); }

  std::set<TagKeyId> named_;
  bool has_unnamed_ = false;  // release 1.0 wrote them
  bool has_none_ = false;
};

}  // namespace ibeet::pg
