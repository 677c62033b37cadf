#pragma once

#include "server/types/tag_notes.h"

namespace ibeet::pg {

// Throws, warns or stays silent about the comparisons of tags that a plan has made so far.
void judge_comparisons(const QueryDesc* query, const PlanNotes& notes);

}  // namespace ibeet::pg
