// What the functions on tags note while a statement runs. comparisons/README.md says what for.
#pragma once

#include "server/types/known_tags.h"

namespace ibeet::pg {

// Flags for what a function has seen.
using Seen = uint32_t;
inline constexpr Seen kSawUnkeyed = 1;
inline constexpr Seen kSawKeyed = 2;
inline constexpr Seen kSawBothKinds = kSawUnkeyed | kSawKeyed;
inline constexpr Seen kSawUnlike = 4;  // one comparison, sort or hash table had both kinds
inline constexpr Seen kSawEqual = 8;
inline constexpr Seen kSawLookUp = 16;

inline Seen kind_of(const Tag& tag) { return tag.is_keyed() ? kSawKeyed : kSawUnkeyed; }

inline Seen seen_in(const Tag& a, const Tag& b, bool is_equal) {
  return kind_of(a) | (a.is_keyed() != b.is_keyed() ? kSawUnlike : 0) | (is_equal ? kSawEqual : 0);
}

// One call or operator in a plan.
struct Site {
  Seen seen = 0;
  TagKeys keys;  // of the tags that it gave
  std::optional<KeyMark> last_key;
};

// Of one execution of a plan. They last as long as its executor's memory, so from fetch to fetch.
struct PlanNotes {
  // A site's name that parallel workers share: a plan node's id, and a number within the node.
  using Place = std::pair<int, int>;

  std::unordered_map<const Node*, Site> sites;
  std::map<Place, Site*> places;
  // The keys from functions and nested statements, and what sorts, hash tables and indexes have seen.
  Site elsewhere;
  bool has_news = false;

  void add(Site& site, KeyMark key) { has_news |= site.keys.add(key); }
  void add_seen(Site& site, Seen seen) {
    has_news |= (seen & ~site.seen) != 0;
    site.seen |= seen;
  }
};

// A call of the executor.
struct Running {
  QueryDesc* query = nullptr;  // null outside any
  uintptr_t serial = 0;
  Seen seen = 0;               // by functions that are called with no expression
  PlanNotes* notes = nullptr;  // null until something is noted
};

inline Running running;

PlanNotes& running_notes();

// For a function that gives a tag. All but note_tag take over the function's fn_extra.
void note_opened(FunctionCallInfo fcinfo, const Tag& tag, Datum ciphertext);
void note_tag(FunctionCallInfo fcinfo, const Tag& tag, KnownTag known);

enum class Asks { equality, order };

void note_pair(FmgrInfo* function, Asks asks, const Tag& a, const Tag& b);

// What follows needs no guard.

inline void note_comparison(FunctionCallInfo fcinfo, Asks asks, const Tag& a, const Tag& b, bool is_equal) {
  const Seen seen = seen_in(a, b, is_equal);
  FmgrInfo* function = fcinfo->flinfo;
  // An index's support function has its options in place of an expression.
  if (function == nullptr || function->fn_expr == nullptr || IsA(function->fn_expr, Const)) {
    running.seen |= seen;
  } else if (function->fn_extra == nullptr || (static_cast<Site*>(function->fn_extra)->seen & seen) != seen) {
    enter([&] { note_pair(function, asks, a, b); });
  }
}

// For a hash table or a sort, which sees tags one by one. `state` is its own word, at first null.
inline void note_member(void*& state, const Tag& tag) {
  auto word = reinterpret_cast<uintptr_t>(state);
  if (word >> 2 != running.serial) word = running.serial << 2;  // a cached function serves many statements
  word |= kind_of(tag);
  state = reinterpret_cast<void*>(word);
  running.seen |= kind_of(tag) | ((word & kSawBothKinds) == kSawBothKinds ? kSawUnlike : 0);
}

}  // namespace ibeet::pg
