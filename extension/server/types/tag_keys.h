#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// The tag key that a value is under: its id, or one of these two.
using KeyMark = int32_t;
inline constexpr KeyMark kNoKey = -2;
inline constexpr KeyMark kUnnamedKey = -1;  // of a bare tag, or of a value that release 1.0 wrote

inline KeyMark key_mark(const Tag& tag) { return tag.is_keyed() ? kUnnamedKey : kNoKey; }

inline KeyMark key_mark(CiphertextHead head) {
  if (const std::optional<TagKeyId> id = head.tag_key_id()) return *id;
  return head.has_keyed_tag() ? kUnnamedKey : kNoKey;
}

// The tag keys that some values are under. Going without is one of them.
class TagKeys {
 public:
  // Whether it was new.
  bool add(KeyMark mark) { return marks_.insert(mark).second; }
  void add(CiphertextHead head) { add(key_mark(head)); }
  void add(const TagKeys& other) { marks_.insert(other.marks_.begin(), other.marks_.end()); }

  const std::set<KeyMark>& marks() const { return marks_; }
  bool empty() const { return marks_.empty(); }
  bool has(KeyMark mark) const { return marks_.contains(mark); }
  bool has_keyed() const { return !empty() && *marks_.rbegin() != kNoKey; }

  size_t at_least() const { return marks_.size() - (has(kUnnamedKey) && *marks_.rbegin() >= 0 ? 1 : 0); }

  bool may_meet(const TagKeys& other) const {
    if (empty() || other.empty()) return true;
    if ((has(kUnnamedKey) && other.has_keyed()) || (other.has(kUnnamedKey) && has_keyed())) return true;
    return std::ranges::any_of(marks_, [&other](KeyMark mark) { return other.has(mark); });
  }

 private:
  std::set<KeyMark> marks_;
};

}  // namespace ibeet::pg
