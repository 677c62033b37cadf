// Removes the values and the capsules of barred owners. It needs no key, and waits for no row.
//
// Only its capsule says whose a shared value is. So the capsules must go last, when one pass has found no
// value.
#include "server/barring/barred.h"
#include "server/capsules/capsule_owners.h"
#include "server/columns/stored_values.h"
#include "server/consent/consent_tables.h"
#include "server/consent/kept_openings.h"
#include "server/erasure/row_writer.h"

namespace ibeet::pg {
namespace {

// What becomes of the owners' values in a row. docs/erasure.md is the reference.
using Outcome = std::string_view;
constexpr Outcome kNull = "null";
constexpr Outcome kDeleted = "deleted";
constexpr Outcome kLocked = "locked";
constexpr Outcome kSharedRow = "shared row";
constexpr Outcome kReferenced = "referenced";
constexpr Outcome kInvalidRow = "invalid row";
constexpr Outcome kGenerated = "generated";
constexpr Outcome kFailed = "failed";
constexpr Outcome kUnreadable = "unreadable";

class Owners {
 public:
  // Of the calling function's arguments.
  Owners(FunctionCallInfo fcinfo, const char* function) {
    require_administrator(function);
    const bool removes = PG_GETARG_BOOL(1);
    if (removes) require_changeable_consent(function);
    const HeldSnapshot snapshot = HeldSnapshot::latest();
    for (const std::optional<Datum>& element : elements_of(PG_GETARG_DATUM(0))) {
      if (!element || varlena_bytes(*element).size() != sizeof(RecipientId))
        throw SqlError{ERRCODE_INVALID_PARAMETER_VALUE, "a recipient id has 32 bytes"};
      const auto recipient = id_in<RecipientId>(varlena_bytes(*element));
      if (removes && !is_barred(recipient)) {
        throw SqlError{ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE, "the owner is not barred",
                       "Call ibeet_bar first, or use \"ibeet erase\"."};
      }
      recipients_.insert(recipient);
      for (const CapsuleId& id : capsules_of_owner(recipient, snapshot)) capsules_.insert(id);
    }
  }

  const std::set<CapsuleId>& capsules() const { return capsules_; }
  bool own(Datum ciphertext) const {
    const CiphertextHead head = head_of(ciphertext);
    if (!head.is_inline()) return capsules_.contains(head.capsule_id());
    return recipients_.contains(ciphertext_of(ciphertext).capsule().recipient());
  }

 private:
  std::set<RecipientId> recipients_;
  std::set<CapsuleId> capsules_;
};

class TableEraser {
 public:
  using Counts = std::map<std::pair<AttrNumber, Outcome>, int64>;

  // The columns are all of one table.
  TableEraser(std::span<const EncryptedColumn> columns, const Owners& owners, bool removes)
      : writer_(columns.front().table, removes),
        is_theirs_([&owners](Datum ciphertext) { return owners.own(ciphertext); }),
        removes_(removes) {
    Shape::Known shapes;
    for (const EncryptedColumn& column : columns) {
      has_unreadable_ |= !column.is_readable;
      const Oid type = call([&column] { return get_atttype(column.table, column.number); });
      if (column.is_readable) columns_.push_back({column.number, type, Shape::of(type, shapes)});
    }
  }

  Counts run(Snapshot snapshot) {
    Counts counts;
    while (writer_.next(snapshot)) {
      const ScratchMemory memory;
      const std::map<AttrNumber, int64> found = count(writer_.row(), is_theirs_);
      if (found.empty()) continue;
      const Outcome outcome = erase_from_row();
      for (const auto& [column, values] : found) counts[{column, outcome}] += values;
    }
    writer_.close();
    return counts;
  }

 private:
  using Verdict = RowWriter::Verdict;

  struct Column {
    AttrNumber number;
    Oid type;
    std::shared_ptr<const Shape> shape;
  };

  std::map<AttrNumber, int64> count(const TupleTableSlot* row, const Shape::Test& test) const {
    std::map<AttrNumber, int64> counts;
    for (const Column& column : columns_) {
      if (row->tts_isnull[column.number - 1]) continue;
      column.shape->all_of(row->tts_values[column.number - 1], [&](Datum ciphertext) {
        if (test(ciphertext)) ++counts[column.number];
        return true;
      });
    }
    return counts;
  }

  Outcome erase_from_row() {
    if (removes_ && !writer_.try_lock()) return kLocked;
    TupleTableSlot* draft = writer_.begin_draft();
    std::vector<TypedValue> changed;
    for (const Column& column : columns_) {
      const int place = column.number - 1;
      if (draft->tts_isnull[place] || writer_.is_generated(column.number)) continue;
      const std::optional<Datum> rest =
          column.shape->without({column.type, draft->tts_values[place]}, is_theirs_, changed);
      draft->tts_values[place] = rest.value_or(0);
      draft->tts_isnull[place] = !rest;
    }
    const Verdict verdict = writer_.finish_draft(changed);
    if (verdict != Verdict::done) return verdict == Verdict::forbidden ? delete_row() : kFailed;
    if (!count(draft, is_theirs_).empty()) return kGenerated;
    return writer_.store_draft() ? kNull : kFailed;
  }

  // The table allows no such row without the values.
  Outcome delete_row() {
    if (has_unreadable_ || !count(writer_.row(), std::not_fn(is_theirs_)).empty()) return kSharedRow;
    if (writer_.is_referenced()) return kReferenced;
    writer_.begin_draft();
    if (writer_.finish_draft({}) != Verdict::done) return kInvalidRow;
    return writer_.delete_row() ? kDeleted : kFailed;
  }

  RowWriter writer_;
  Shape::Test is_theirs_;
  bool removes_;
  bool has_unreadable_ = false;
  std::vector<Column> columns_;
};

// Our own tables hold sealed consents, which are a study's values.
std::map<Oid, std::vector<EncryptedColumn>> columns_by_table() {
  std::map<Oid, std::vector<EncryptedColumn>> tables;
  for (const EncryptedColumn& column : locked_columns()) {
    if (call([&column] { return get_rel_namespace(column.table); }) != data_schema())
      tables[column.table].push_back(column);
  }
  return tables;
}

}  // namespace

IBEET_FUNCTION(ibeet_erase_values) {
  const Owners owners(fcinfo, "ibeet_erase_values()");
  const bool removes = PG_GETARG_BOOL(1);
  const ResultRows result(fcinfo);
  const auto report = [&result](Oid table, AttrNumber column, Outcome outcome, std::optional<Datum> values) {
    const char* name = call([&] { return get_attname(table, column, true); });
    if (name == nullptr) return;
    result.add({ObjectIdGetDatum(table),
                call([name] { return DirectFunctionCall1(namein, CStringGetDatum(name)); }),
                make_varlena(bytes_of(outcome)), values});
  };
  const std::map<Oid, std::vector<EncryptedColumn>> tables = columns_by_table();
  // One for all tables, since writers move values between them.
  const HeldSnapshot snapshot = HeldSnapshot::latest();
  std::set<Oid> changed;
  for (const auto& [table, columns] : tables) {
    for (const EncryptedColumn& column : columns) {
      if (!column.is_readable) report(table, column.number, kUnreadable, std::nullopt);
    }
    if (std::ranges::none_of(columns, &EncryptedColumn::is_readable)) continue;
    for (const auto& [where, values] : TableEraser(columns, owners, removes).run(snapshot)) {
      report(table, where.first, where.second, Int64GetDatum(values));
      if (removes && (where.second == kNull || where.second == kDeleted)) changed.insert(table);
    }
  }
  renew_statistics(changed);
  return 0;
}

IBEET_FUNCTION(ibeet_erase_capsules) {
  const Owners owners(fcinfo, "ibeet_erase_capsules()");
  int64 removed = 0;
  for (const CapsuleId& id : owners.capsules()) {
    const ScratchMemory memory;
    if (PG_GETARG_BOOL(1) && try_erase_rows(kOpenings, {id}) && try_erase_rows(kCapsules, {id})) ++removed;
  }
  return make_row(fcinfo, {Int64GetDatum(std::ssize(owners.capsules())), Int64GetDatum(removed)});
}

}  // namespace ibeet::pg
