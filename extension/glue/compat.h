// All that differs between the versions of PostgreSQL. The functions may be used in a lambda for `call`.
#pragma once

#include "glue/postgres_api.h"

static_assert(PG_VERSION_NUM >= 150001, "ibeet needs PostgreSQL 15.1 or later");

namespace ibeet::pg::compat {

// For a setting that must survive the library's being loaded by a function that a parallel plan calls.
#ifdef GUC_ALLOW_IN_PARALLEL
inline constexpr int kLoadsInParallel = GUC_ALLOW_IN_PARALLEL;
#else
inline constexpr int kLoadsInParallel = 0;
#endif

inline bool walk_expression(Node* node, bool (*visit)(Node*, void*), void* context) {
#if PG_VERSION_NUM >= 160000
  return expression_tree_walker(node, visit, context);
#else
  return expression_tree_walker(node, reinterpret_cast<bool (*)()>(reinterpret_cast<void (*)()>(visit)),
                                context);
#endif
}

inline IndexScanDesc begin_index_scan(Relation table, Relation index, Snapshot snapshot, int keys) {
#if PG_VERSION_NUM >= 180000
  return index_beginscan(table, index, snapshot, nullptr, keys, 0);
#else
  return index_beginscan(table, index, snapshot, keys, 0);
#endif
}

// Writes a row and its index entries, with no trigger. Returns the deferrable indexes that it may conflict
// in.
inline List* update_row(ResultRelInfo* target, EState* state, ItemPointer place, TupleTableSlot* row) {
#if PG_VERSION_NUM >= 160000
  TU_UpdateIndexes indexes = TU_None;
  simple_table_tuple_update(target->ri_RelationDesc, place, row, state->es_snapshot, &indexes);
  if (indexes == TU_None) return NIL;
  return ExecInsertIndexTuples(target, row, state, true, false, nullptr, NIL, indexes == TU_Summarizing);
#else
  bool updates_indexes = false;
  simple_table_tuple_update(target->ri_RelationDesc, place, row, state->es_snapshot, &updates_indexes);
  return updates_indexes ? ExecInsertIndexTuples(target, row, state, true, false, nullptr, NIL) : NIL;
#endif
}

}  // namespace ibeet::pg::compat

// From version 16, the caller of an input function may pass a place for its error, and go on.
#if PG_VERSION_NUM < 160000
#define errsave(place, ...) ereport(ERROR, __VA_ARGS__)
#endif
