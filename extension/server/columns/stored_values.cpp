#include "server/columns/stored_values.h"

#include "glue/types.h"
#include "server/columns/shape.h"

namespace ibeet::pg {
namespace {

// Empty for a view, an index, a partitioned table and the like.
std::optional<EncryptedColumn> stored_column(Oid table, AttrNumber number) {
  const char kind = call([table] { return get_rel_relkind(table); });
  if (kind != RELKIND_RELATION && kind != RELKIND_MATVIEW && kind != RELKIND_FOREIGN_TABLE)
    return std::nullopt;
  const bool is_anothers = call([table] { return isOtherTempNamespace(get_rel_namespace(table)); });
  return EncryptedColumn{table, number, kind != RELKIND_FOREIGN_TABLE && !is_anothers};
}

// Those whose type is not built in. With no snapshot, as the catalog is now.
void for_each_attribute(Snapshot snapshot, const std::function<void(const FormData_pg_attribute&)>& visit) {
  Relation catalog = call([] { return table_open(AttributeRelationId, AccessShareLock); });
  SysScanDesc cursor =
      call([&] { return systable_beginscan(catalog, InvalidOid, false, snapshot, 0, nullptr); });
  while (HeapTuple row = call([cursor] { return systable_getnext(cursor); })) {
    const auto* attribute = reinterpret_cast<Form_pg_attribute>(GETSTRUCT(row));
    if (!attribute->attisdropped && attribute->atttypid >= FirstNormalObjectId) visit(*attribute);
  }
  call([&] {
    systable_endscan(cursor);
    table_close(catalog, AccessShareLock);
  });
}

void scan_rows(const EncryptedColumn& column, Snapshot snapshot, ScanDirection direction, size_t most_rows,
               const HeadVisitor& visit) {
  Shape::Known shapes;
  const std::shared_ptr<const Shape> shape =
      Shape::of(call([&column] { return get_atttype(column.table, column.number); }), shapes);
  if (!shape || shape->has_range()) return;
  Relation table = call([&column] { return table_open(column.table, NoLock); });
  TupleTableSlot* slot = call([table] { return table_slot_create(table, nullptr); });
  TableScanDesc cursor =
      call([&] { return table_beginscan_strat(table, snapshot, 0, nullptr, true, false); });
  const Shape::Test visit_head = [&visit](Datum ciphertext) { return visit(head_of(ciphertext)); };
  const ScratchMemory memory;
  for (size_t row = 0; row < most_rows; ++row) {
    bool is_null = true;
    Datum value = 0;
    const bool has_row = call([&] {
      CHECK_FOR_INTERRUPTS();
      memory.reset();
      MemoryContext scratch = MemoryContextSwitchTo(slot->tts_mcxt);
      const bool is_found = table_scan_getnextslot(cursor, direction, slot);
      MemoryContextSwitchTo(scratch);
      if (is_found) value = slot_getattr(slot, column.number, &is_null);
      return is_found;
    });
    if (!has_row || (!is_null && !shape->all_of(value, visit_head))) break;
  }
  call([&] {
    table_endscan(cursor);
    ExecDropSingleTupleTableSlot(slot);
    table_close(table, NoLock);
  });
}

}  // namespace

std::vector<EncryptedColumn> encrypted_columns() {
  std::vector<EncryptedColumn> columns;
  Shape::Known shapes;
  for_each_attribute(nullptr, [&](const FormData_pg_attribute& attribute) {
    std::optional<EncryptedColumn> column = stored_column(attribute.attrelid, attribute.attnum);
    const std::shared_ptr<const Shape> shape = column ? Shape::of(attribute.atttypid, shapes) : nullptr;
    if (!column || !shape) return;
    column->is_readable &= !shape->has_range();
    columns.push_back(*column);
  });
  std::ranges::sort(columns);
  return columns;
}

std::vector<EncryptedColumn> locked_columns() {
  std::vector<EncryptedColumn> locked;
  while (true) {
    call([] {
      AcceptInvalidationMessages();
      InvalidateCatalogSnapshot();
    });
    std::vector<EncryptedColumn> columns = encrypted_columns();
    if (std::ranges::includes(locked, columns)) return columns;
    for (const EncryptedColumn& column : columns) {
      if (column.is_readable) call([&column] { LockRelationOid(column.table, AccessShareLock); });
    }
    locked = std::move(columns);
  }
}

bool is_encrypted_column_being_made() {
  bool is_found = false;
  Shape::Known shapes;
  SnapshotData with_uncommitted;
  InitDirtySnapshot(with_uncommitted);
  for_each_attribute(&with_uncommitted, [&](const FormData_pg_attribute& attribute) {
    if (!TransactionIdIsValid(with_uncommitted.xmin)) return;  // the scan sets it for another's new row
    const bool is_new_type = !OidIsValid(call([&] { return base_type_row(attribute.atttypid).oid; }));
    is_found |= is_new_type || Shape::of(attribute.atttypid, shapes) != nullptr;
  });
  return is_found;
}

std::vector<EncryptedColumn> columns_under(Oid table, const char* name) {
  List* family = call([table] {
    LockRelationOid(table, AccessShareLock);
    return find_all_inheritors(table, AccessShareLock, nullptr);
  });
  std::vector<EncryptedColumn> columns;
  for (int i = 0; i < list_length(family); ++i) {
    const Oid member = list_nth_oid(family, i);
    const std::optional<EncryptedColumn> column =
        stored_column(member, call([&] { return get_attnum(member, name); }));
    if (column && column->number > 0 && column->is_readable) columns.push_back(*column);
  }
  return columns;
}

void scan_column(const EncryptedColumn& column, Snapshot snapshot, const HeadVisitor& visit) {
  scan_rows(column, snapshot, ForwardScanDirection, SIZE_MAX, visit);
}

void sample_column(const EncryptedColumn& column, Snapshot snapshot, const HeadVisitor& visit) {
  constexpr size_t kValues = 50;
  constexpr size_t kRows = 100'000;  // of a column that is nearly all NULL
  for (const ScanDirection direction : {ForwardScanDirection, BackwardScanDirection}) {
    size_t seen = 0;
    scan_rows(column, snapshot, direction, kRows,
              [&](CiphertextHead head) { return visit(head) && ++seen < kValues; });
  }
}

std::string describe_column(const EncryptedColumn& column) {
  return call([&column] {
    const ObjectAddress address{RelationRelationId, column.table, column.number};
    const char* description = getObjectDescription(&address, true);
    return description != nullptr ? description : "a column that has just been dropped";
  });
}

void require_administrator(const char* function) {
  if (call([] { return has_privs_of_role(GetUserId(), ROLE_PG_DATABASE_OWNER); })) return;
  throw SqlError{ERRCODE_INSUFFICIENT_PRIVILEGE, std::string("permission denied for ") + function,
                 "It takes a superuser or the database's owner."};
}

}  // namespace ibeet::pg
