// Changes a table's rows beneath SQL. No trigger, rule or policy can then hide a row, keep it or copy it, and
// a materialized view is a table like any other. Constraints, generated columns and indexes still apply.
//
// Their code must not get the caller's privileges, and the caller, who may own a domain or a function that it
// uses, must not get those of the table's owner. So it runs with the limits that VACUUM sets: as that owner
// if the caller has its privileges anyway, and otherwise with only PUBLIC's.
#pragma once

#include "server/columns/shape.h"

namespace ibeet::pg {

class RowWriter {
 public:
  // `forbidden` is by a constraint on the row itself. The first that has `failed` gives a warning.
  enum class Verdict { done, forbidden, failed };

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
  // Computes the draft's generated columns, and checks it. These parts must suit their domains.
  Verdict finish_draft(std::span<const TypedValue> changed);
  // These two need the lock, unless it only pretends to write. False if they failed.
  bool store_draft();
  bool delete_row();

  bool is_generated(AttrNumber number) const;
  // Whether a foreign key refers to the table.
  bool is_referenced() const;

 private:
  template <class Work>
  ErrorData* error_of(const Work& work);
  bool has_succeeded(const ErrorData* error);
  void keep_foreign_keys() const;

  bool writes_;
  bool has_warned_ = false;
  Oid runner_ = InvalidOid;
  Relation table_ = nullptr;
  TupleTableSlot* row_ = nullptr;
  TupleTableSlot* locked_ = nullptr;
  TupleTableSlot* draft_ = nullptr;
  TableScanDesc cursor_ = nullptr;
};

// The planner keeps samples of an index's expressions and of generated columns, also for a table's
// parents.
void renew_statistics(const std::set<Oid>& tables);

}  // namespace ibeet::pg
