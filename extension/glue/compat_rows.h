// The part of compat.h that writes a row as the executor would.
#pragma once

#include "glue/compat.h"

namespace ibeet::pg::compat {

// With its indexes, and with no trigger or check.
inline void update_row(ResultRelInfo* target, EState* state, ItemPointer place, TupleTableSlot* row) {
#if PG_VERSION_NUM >= 160000
  TU_UpdateIndexes indexes = TU_None;
  simple_table_tuple_update(target->ri_RelationDesc, place, row, state->es_snapshot, &indexes);
  if (indexes != TU_None)
    ExecInsertIndexTuples(target, row, state, true, false, nullptr, NIL, indexes == TU_Summarizing);
#else
  bool updates_indexes = false;
  simple_table_tuple_update(target->ri_RelationDesc, place, row, state->es_snapshot, &updates_indexes);
  if (updates_indexes) ExecInsertIndexTuples(target, row, state, true, false, nullptr, NIL);
#endif
}

}  // namespace ibeet::pg::compat
