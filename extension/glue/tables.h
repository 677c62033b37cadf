// Reads the tables of schema ibeet_data directly, which is quick, works in parallel workers, and needs
// neither search_path nor a privilege that would let the caller read them too.
#pragma once

#include "glue/datum.h"
#include "glue/snapshot.h"

namespace ibeet::pg {

// Invalid if the extension is not installed.
Oid data_schema();
// A table or an index. Invalid if the installed version of the extension lacks it.
Oid find_data_relation(const char* name);
Oid data_relation(const char* name);

size_t pages_of(Oid table);
// Shows every row of a table that some transaction may still read.
SnapshotData seen_by_anyone(Oid table);

// Valid during the visit.
class Row {
 public:
  Row(HeapTuple tuple, TupleDesc description) : tuple_(tuple), description_(description) {}

  // Empty for NULL, and for a column that the installed version lacks.
  std::optional<Datum> find(const char* column) const;
  // For a column that is never NULL.
  Datum operator[](const char* column) const;
  ByteView bytes(const char* column) const { return varlena_bytes((*this)[column]); }
  // A bytea of a fixed size.
  template <class Id>
  Id id(const char* column) const {
    return id_in<Id>(bytes(column));
  }
  // By its place, for a column of an index that is an expression.
  Datum at(int number) const;
  const NameData& name(const char* column) const { return *DatumGetName((*this)[column]); }
  ItemPointer place() const { return &tuple_->t_self; }
  // Keeps others from deleting it until the transaction ends, or with `is_exclusive` from locking it too. It
  // never waits: false if another transaction stands in the way.
  bool try_lock(bool is_exclusive = false) const;
  // Waits for such a transaction instead.
  void wait_and_lock() const;
  // Deletes it, and never waits.
  bool try_erase() const;

 private:
  bool lock(LockTupleMode mode, LockWaitPolicy policy) const;

  HeapTuple tuple_;
  TupleDesc description_;
};

struct Index {
  const char* table;
  const char* name;
};

inline constexpr Index kCapsules{"capsules", "capsules_pkey"};  // id, copy

// False until ALTER EXTENSION UPDATE.
inline bool has_release_1_1() { return OidIsValid(find_data_relation("studies")); }
inline bool has_release_1_2() { return OidIsValid(find_data_relation("limited_grants")); }

// What one column of an index must equal.
struct KeyField {
  KeyField(ByteView bytes) : value(make_varlena(bytes)), test(F_BYTEAEQ) {}
  template <size_t size>
  KeyField(const std::array<uint8_t, size>& id) : KeyField(ByteView(id)) {}
  KeyField(const NameData& name) : value(NameGetDatum(&name)), test(F_NAMEEQ) {}

  // For the last field of a key: what the column must exceed.
  static KeyField above(ByteView bytes) {
    KeyField field(bytes);
    field.test = F_BYTEAGT;
    field.strategy = BTGreaterStrategyNumber;
    return field;
  }

  static KeyField above(const NameData& name) {
    KeyField field(name);
    field.test = F_NAMEGT;
    field.strategy = BTGreaterStrategyNumber;
    return field;
  }

  Datum value;
  RegProcedure test;
  StrategyNumber strategy = BTEqualStrategyNumber;
};

// Visits the rows whose first columns in the index equal `key`, until `visit` returns false. If `visit`
// throws, aborting the transaction closes the scan, so the exception must reach `enter`.
void scan(Index index, Snapshot snapshot, std::initializer_list<KeyField> key,
          const std::function<bool(const Row&)>& visit, ScanDirection direction = ForwardScanDirection);
// The same for the index's own columns, other than those of type name. It reads the table only where VACUUM
// has not been yet.
void scan_index_only(Index index, Snapshot snapshot, std::initializer_list<KeyField> key,
                     const std::function<bool(const Row&)>& visit);
bool has_row(Index index, Snapshot snapshot, std::initializer_list<KeyField> key);
// The names in an index's first column, in order. It reads one row for each.
std::vector<NameData> names_in(Index index, const char* column, Snapshot snapshot);
// False only if there is none. Unlike has_row, it takes no longer for any number of deleted rows.
bool may_have_row(Index index, std::initializer_list<KeyField> key);
// Also one that another transaction is inserting or deleting.
bool has_row_or_one_under_way(Index index, std::initializer_list<KeyField> key);

// Erases the rows that no other transaction has locked. False if any stays.
bool try_erase_rows(Index index, std::initializer_list<KeyField> key);

std::optional<Capsule> find_stored_capsule(ByteView id);
// The capsule that a ciphertext carries, or else the stored one that it names.
std::optional<Capsule> find_capsule(CiphertextView ciphertext);
Capsule require_capsule(CiphertextView ciphertext);

}  // namespace ibeet::pg
