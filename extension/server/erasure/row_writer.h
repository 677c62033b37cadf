// Changes a table's rows beneath SQL. No trigger, rule or policy can then hide a row, keep it or copy it, and
// a materialized view is a table like any other. Constraints, generated columns and indexes still apply.
// Their code is the table owner's, so while a RowWriter lives it runs as that role, with the limits that
// VACUUM sets.
#pragma once

#include "server/columns/shape.h"

namespace ibeet::pg {

class RowWriter {
 public:
  RowWriter(Oid table, bool writes);
  // Without it, the transaction must abort.
  void close();

  // False at the end.
  bool next(Snapshot snapshot);
  // Of the current row.
  TupleTableSlot* row() const { return row_; }
  // It never waits: false if another transaction has the row locked, or has changed it.
  bool try_lock();

  // A copy of the row, to be changed.
  TupleTableSlot* begin_draft();
  // Computes the draft's generated columns. False if it breaks a constraint, or one of these parts its
  // domain's.
  bool finish_draft(std::span<const TypedValue> changed);
  // These two need the lock.
  void store_draft();
  void delete_row();

  bool is_generated(AttrNumber number) const;
  // Whether a foreign key refers to the table.
  bool is_referenced() const;

 private:
  void check_draft(std::span<const TypedValue> changed);

  Relation table_ = nullptr;
  EState* state_ = nullptr;
  ResultRelInfo* target_ = nullptr;
  TupleTableSlot* row_ = nullptr;
  TupleTableSlot* locked_ = nullptr;
  TupleTableSlot* draft_ = nullptr;
  TableScanDesc cursor_ = nullptr;
  Oid caller_ = InvalidOid;
  int callers_context_ = 0;
  int settings_ = 0;
};

// The planner keeps samples of an index's expressions and of generated columns, also for a partition's
// parents.
void renew_statistics(const std::set<Oid>& tables);

}  // namespace ibeet::pg
