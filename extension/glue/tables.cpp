#include "glue/tables.h"

namespace ibeet::pg {

// Once the extension is gone, any role that may create a schema can take the name.
Oid data_schema() {
  static Oid verified = InvalidOid;
  return call([] {
    const Oid schema = get_namespace_oid("ibeet_data", true);
    if (schema == verified) return schema;
    const Oid extension = get_extension_oid("ibeet", true);
    const bool is_ours =
        OidIsValid(extension) && getExtensionOfObject(NamespaceRelationId, schema) == extension;
    return is_ours ? verified = schema : InvalidOid;
  });
}

Oid find_data_relation(const char* name) {
  const Oid schema = data_schema();
  return call([&] { return get_relname_relid(name, schema); });
}

Oid data_relation(const char* name) {
  const Oid relation = find_data_relation(name);
  if (OidIsValid(relation)) return relation;
  throw SqlError{ERRCODE_UNDEFINED_TABLE, std::string("relation \"ibeet_data.") + name + "\" does not exist"};
}

size_t pages_of(Oid table) {
  return call([table] {
    Relation relation = table_open(table, AccessShareLock);
    const BlockNumber pages = RelationGetNumberOfBlocks(relation);
    table_close(relation, NoLock);
    return pages;
  });
}

std::optional<Datum> Row::find(const char* column) const {
  bool is_null = true;
  const Datum value = call([&] {
    const int number = SPI_fnumber(description_, column);
    return number > 0 ? heap_getattr(tuple_, number, description_, &is_null) : Datum{0};
  });
  return is_null ? std::nullopt : std::optional(value);
}

Datum Row::operator[](const char* column) const {
  if (const std::optional<Datum> value = find(column)) return *value;
  throw SqlError{ERRCODE_DATA_CORRUPTED, std::string("a table in schema ibeet_data lacks its ") + column};
}

Datum Row::at(int number) const {
  bool is_null = true;
  return call([&] { return heap_getattr(tuple_, number, description_, &is_null); });
}

bool Row::try_lock(bool is_exclusive) const {
  return lock(is_exclusive ? LockTupleExclusive : LockTupleKeyShare, LockWaitSkip);
}

void Row::wait_and_lock() const { lock(LockTupleExclusive, LockWaitBlock); }

bool Row::lock(LockTupleMode mode, LockWaitPolicy policy) const {
  return call([&] {
    if (TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(tuple_->t_data))) return true;
    Relation table = table_open(tuple_->t_tableOid, RowShareLock);
    TupleTableSlot* slot = table_slot_create(table, nullptr);
    TM_FailureData failure;
    const TM_Result result = table_tuple_lock(table, place(), SnapshotSelf, slot, GetCurrentCommandId(true),
                                              mode, policy, 0, &failure);
    ExecDropSingleTupleTableSlot(slot);
    table_close(table, NoLock);
    return result == TM_Ok;
  });
}

bool Row::try_erase() const {
  if (!try_lock(true)) return false;
  call([this] {
    Relation table = table_open(tuple_->t_tableOid, RowExclusiveLock);
    simple_table_tuple_delete(table, place(), SnapshotSelf);
    table_close(table, NoLock);
    CommandCounterIncrement();
  });
  return true;
}

void scan(Index index, Snapshot snapshot, std::initializer_list<KeyField> key,
          const std::function<bool(const Row&)>& visit, ScanDirection direction) {
  const Oid table_id = data_relation(index.table);
  const Oid index_id = data_relation(index.name);
  std::vector<ScanKeyData> conditions(key.size());
  Relation table = nullptr;
  Relation tree = nullptr;
  SysScanDesc cursor = call([&] {
    table = table_open(table_id, AccessShareLock);
    tree = index_open(index_id, AccessShareLock);
    for (size_t i = 0; i < key.size(); ++i) {
      ScanKeyInit(&conditions[i], tree->rd_index->indkey.values[i], key.begin()[i].strategy,
                  key.begin()[i].test, key.begin()[i].value);
    }
    return systable_beginscan_ordered(table, tree, snapshot, static_cast<int>(key.size()), conditions.data());
  });
  while (HeapTuple tuple = call([&] { return systable_getnext_ordered(cursor, direction); })) {
    poll_interrupts();
    if (!visit(Row(tuple, RelationGetDescr(table)))) break;
  }
  call([&] {
    systable_endscan_ordered(cursor);
    index_close(tree, NoLock);
    table_close(table, NoLock);
  });
}

// Lambdas for `call` may use these two.

static IndexScanDesc begin_scan(Oid table, Oid index, Snapshot snapshot, std::initializer_list<KeyField> key,
                                bool wants_entries) {
  const int columns = static_cast<int>(key.size());
  std::array<ScanKeyData, INDEX_MAX_KEYS> conditions;
  for (int i = 0; i < columns; ++i) {
    ScanKeyInit(&conditions[i], static_cast<AttrNumber>(i + 1), key.begin()[i].strategy, key.begin()[i].test,
                key.begin()[i].value);
  }
  Relation rows = table_open(table, AccessShareLock);
  IndexScanDesc cursor =
      compat::begin_index_scan(rows, index_open(index, AccessShareLock), snapshot, columns);
  cursor->xs_want_itup = wants_entries;
  index_rescan(cursor, conditions.data(), columns, nullptr, 0);
  return cursor;
}

static void end_scan(IndexScanDesc cursor) {
  Relation table = cursor->heapRelation;
  Relation tree = cursor->indexRelation;
  index_endscan(cursor);
  index_close(tree, NoLock);
  table_close(table, NoLock);
}

void scan_index_only(Index index, Snapshot snapshot, std::initializer_list<KeyField> key,
                     const std::function<bool(const Row&)>& visit) {
  const Oid table_id = data_relation(index.table);
  const Oid index_id = data_relation(index.name);
  IndexScanDesc cursor = call([&] { return begin_scan(table_id, index_id, snapshot, key, true); });
  TupleTableSlot* slot = call([cursor] { return table_slot_create(cursor->heapRelation, nullptr); });
  Buffer visibility_map = InvalidBuffer;
  HeapTuple tuple = nullptr;
  const auto next = [&] {
    if (tuple != nullptr) heap_freetuple(tuple);
    while (ItemPointer place = index_getnext_tid(cursor, ForwardScanDirection)) {
      CHECK_FOR_INTERRUPTS();
      if (!VM_ALL_VISIBLE(cursor->heapRelation, ItemPointerGetBlockNumber(place), &visibility_map) &&
          !index_fetch_heap(cursor, slot)) {
        continue;
      }
      std::array<Datum, INDEX_MAX_KEYS> values;
      std::array<bool, INDEX_MAX_KEYS> nulls;
      index_deform_tuple(cursor->xs_itup, cursor->xs_itupdesc, values.data(), nulls.data());
      tuple = heap_form_tuple(cursor->xs_itupdesc, values.data(), nulls.data());
      return true;
    }
    return false;
  };
  while (call(next) && visit(Row(tuple, cursor->xs_itupdesc))) {
  }
  call([&] {
    if (BufferIsValid(visibility_map)) ReleaseBuffer(visibility_map);
    ExecDropSingleTupleTableSlot(slot);
    end_scan(cursor);
  });
}

bool has_row(Index index, Snapshot snapshot, std::initializer_list<KeyField> key) {
  bool is_found = false;
  scan(index, snapshot, key, [&is_found](const Row&) {
    is_found = true;
    return false;
  });
  return is_found;
}

std::vector<NameData> names_in(Index index, const char* column, Snapshot snapshot) {
  std::vector<NameData> names;
  const auto note = [&](const Row& row) {
    names.push_back(row.name(column));
    return false;
  };
  scan(index, snapshot, {}, note);
  for (size_t i = 0; i < names.size(); ++i) {
    const NameData last = names[i];
    scan(index, snapshot, {KeyField::above(last)}, note);
  }
  return names;
}

bool may_have_row(Index index, std::initializer_list<KeyField> key) {
  const Oid table_id = data_relation(index.table);
  const Oid index_id = data_relation(index.name);
  return call([&] {
    IndexScanDesc cursor = begin_scan(table_id, index_id, SnapshotAny, key, false);
    cursor->ignore_killed_tuples = false;
    const bool has_entry = index_getnext_tid(cursor, ForwardScanDirection) != nullptr;
    end_scan(cursor);
    return has_entry;
  });
}

bool has_row_or_one_under_way(Index index, std::initializer_list<KeyField> key) {
  SnapshotData with_uncommitted;
  InitDirtySnapshot(with_uncommitted);
  return has_row(index, &with_uncommitted, key);
}

bool try_erase_rows(Index index, std::initializer_list<KeyField> key) {
  bool is_all_erased = true;
  scan(index, HeldSnapshot::latest(), key, [&is_all_erased](const Row& row) {
    is_all_erased &= row.try_erase();
    return true;
  });
  return is_all_erased;
}

SnapshotData seen_by_anyone(Oid table) {
  SnapshotData snapshot{};
  call([&] {
    Relation relation = table_open(table, AccessShareLock);
    InitNonVacuumableSnapshot(snapshot, GlobalVisTestFor(relation));
    table_close(relation, NoLock);
  });
  return snapshot;
}

// A capsule is named by its hash and never changes, so any row will do: one that is newer than the statement,
// and one that has been deleted since. The second happens on a replica, whose readers ibeet_vacuum cannot
// see. A standby cancels a statement before it removes a row that any of its snapshots could read.
std::optional<Capsule> find_stored_capsule(ByteView id) {
  std::optional<Capsule> capsule;
  const auto look = [&](Snapshot snapshot) {
    scan(kCapsules, snapshot, {id}, [&](const Row& row) {
      capsule = object_of<Capsule>(row["capsule"]);
      return false;
    });
  };
  look(SnapshotSelf);
  if (!capsule && RecoveryInProgress()) {
    SnapshotData deleted_too = seen_by_anyone(data_relation(kCapsules.table));
    look(&deleted_too);
  } else if (!capsule && ActiveSnapshotSet()) {
    look(GetActiveSnapshot());
  }
  if (capsule && !std::ranges::equal(capsule->id(), id)) {
    throw SqlError{ERRCODE_DATA_CORRUPTED, "capsule " + to_hex(id) + " is stored under another's id"};
  }
  return capsule;
}

std::optional<Capsule> find_capsule(CiphertextView ciphertext) {
  if (ciphertext.is_inline()) return ciphertext.capsule();
  return find_stored_capsule(ciphertext.capsule_id());
}

Capsule require_capsule(CiphertextView ciphertext) {
  std::optional<Capsule> capsule = find_capsule(ciphertext);
  if (capsule) return std::move(*capsule);
  throw Error(ErrorCode::missing_capsule,
              "capsule " + to_hex(ciphertext.capsule_id()) + " is not in this database");
}

}  // namespace ibeet::pg
