// A parallel worker sees only some rows and a part of the plan, so it leaves its notes to the leader.
#pragma once

#include "server/types/tag_notes.h"

namespace ibeet::pg {

void define_worker_notes_setting();

// In the leader, before and after it runs a plan. The first changes a setting, for the current nest level.
dsm_segment* await_worker_notes(const PlanNotes& notes);
void collect_worker_notes(dsm_segment* segment, PlanNotes& notes);

void send_notes_to_leader(const PlanNotes& notes);

}  // namespace ibeet::pg
