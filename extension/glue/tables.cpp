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

bool Row::try_lock(bool is_exclusive) const {
  return call([&] {
    if (TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(tuple_->t_data))) return true;
    Relation table = table_open(tuple_->t_tableOid, RowShareLock);
    TupleTableSlot* slot = table_slot_create(table, nullptr);
    TM_FailureData failure;
    const TM_Result result =
        table_tuple_lock(table, place(), SnapshotSelf, slot, GetCurrentCommandId(true),
                         is_exclusive ? LockTupleExclusive : LockTupleKeyShare, LockWaitSkip, 0, &failure);
    ExecDropSingleTupleTableSlot(slot);
    table_close(table, NoLock);
    return result == TM_Ok;
  });
}

void scan(Index index, Snapshot snapshot, std::initializer_list<KeyField> key,
          const std::function<bool(const Row&)>& visit) {
  const Oid table_id = data_relation(index.table);
  const Oid index_id = data_relation(index.name);
  std::vector<ScanKeyData> conditions(key.size());
  Relation table = nullptr;
  Relation tree = nullptr;
  SysScanDesc cursor = call([&] {
    table = table_open(table_id, AccessShareLock);
    tree = index_open(index_id, AccessShareLock);
    for (size_t i = 0; i < key.size(); ++i) {
      ScanKeyInit(&conditions[i], tree->rd_index->indkey.values[i], BTEqualStrategyNumber,
                  key.begin()[i].equality, key.begin()[i].value);
    }
    return systable_beginscan_ordered(table, tree, snapshot, static_cast<int>(key.size()), conditions.data());
  });
  while (HeapTuple tuple =
             call([cursor] { return systable_getnext_ordered(cursor, ForwardScanDirection); })) {
    poll_interrupts();
    if (!visit(Row(tuple, RelationGetDescr(table)))) break;
  }
  call([&] {
    systable_endscan_ordered(cursor);
    index_close(tree, NoLock);
    table_close(table, NoLock);
  });
}

void scan_index_only(Index index, Snapshot snapshot, std::initializer_list<KeyField> key,
                     const std::function<bool(const Row&)>& visit) {
  const Oid table_id = data_relation(index.table);
  const Oid index_id = data_relation(index.name);
  const int columns = static_cast<int>(key.size());
  std::vector<ScanKeyData> conditions(key.size());
  TupleTableSlot* slot = nullptr;
  IndexScanDesc cursor = call([&] {
    Relation table = table_open(table_id, AccessShareLock);
    Relation tree = index_open(index_id, AccessShareLock);
    slot = table_slot_create(table, nullptr);
    for (int i = 0; i < columns; ++i) {
      ScanKeyInit(&conditions[i], static_cast<AttrNumber>(i + 1), BTEqualStrategyNumber,
                  key.begin()[i].equality, key.begin()[i].value);
    }
    IndexScanDesc begun = compat::begin_index_scan(table, tree, snapshot, columns);
    begun->xs_want_itup = true;
    index_rescan(begun, conditions.data(), columns, nullptr, 0);
    return begun;
  });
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
    Relation table = cursor->heapRelation;
    Relation tree = cursor->indexRelation;
    if (BufferIsValid(visibility_map)) ReleaseBuffer(visibility_map);
    ExecDropSingleTupleTableSlot(slot);
    index_endscan(cursor);
    index_close(tree, NoLock);
    table_close(table, NoLock);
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

// A capsule is named by its hash and never changes, so any live row will do, also one that the statement's
// snapshot is too old to see.
std::optional<Capsule> find_stored_capsule(ByteView id) {
  std::optional<Capsule> capsule;
  scan(kCapsules, SnapshotSelf, {id}, [&](const Row& row) {
    capsule = object_of<Capsule>(row["capsule"]);
    return false;
  });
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
