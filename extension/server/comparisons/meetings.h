// Finds the places in a finished plan where tags meet.
#pragma once

#include "server/comparisons/flow.h"
#include "server/types/tag_notes.h"

namespace ibeet::pg {

// Tags of one side are tested for equality with those of the other.
struct Meeting {
  Side left;
  Side right;
  Seen seen = 0;           // by whatever compared them
  bool is_certain = true;  // not if a user's function only got both
};

// Tags are told apart among themselves, as by GROUP BY.
struct Grouping {
  Side tags;
  bool is_only_key;
};

struct Meetings {
  std::vector<Meeting> equalities;
  std::vector<Grouping> groupings;
  std::vector<Meeting> orderings;
  // A look-up passes over the values in other buckets, so that neither side may have been opened.
  std::set<Origin> looked_up;
  Side sought;
};

Meetings meetings_in(const QueryDesc* query, const PlanNotes& notes);

}  // namespace ibeet::pg
