#include "server/columns/stored_values.h"

#include "glue/types.h"

namespace ibeet::pg {
namespace {

// Where the ciphertexts are in a value of some type.
class Shape {
 public:
  // Null if it can hold none.
  static std::shared_ptr<const Shape> of(Oid type, std::map<Oid, std::shared_ptr<const Shape>>& known) {
    if (known.empty()) known[call([] { return own_type("ibeet_ciphertext"); })] = std::make_shared<Shape>();
    const FormData_pg_type row = call([type] {
      check_stack_depth();
      return base_type_row(type);
    });
    if (!OidIsValid(row.oid)) return nullptr;
    if (const auto found = known.find(row.oid); found != known.end()) return found->second;
    Shape shape;
    const auto add = [&](AttrNumber field, Oid inner_type) {
      std::shared_ptr<const Shape> inner = of(inner_type, known);
      if (!inner) return;
      shape.has_range_ |= inner->has_range_;
      shape.parts_.emplace_back(field, std::move(inner));
    };
    if (IsTrueArrayType(&row)) {
      shape.is_array_ = true;
      add(0, row.typelem);
    } else if (row.typtype == TYPTYPE_RANGE || row.typtype == TYPTYPE_MULTIRANGE) {
      shape.has_range_ = true;
      add(0, call([&row] {
            return row.typtype == TYPTYPE_RANGE ? get_range_subtype(row.oid) : get_multirange_range(row.oid);
          }));
    } else if (OidIsValid(row.typrelid)) {
      for (AttrNumber field = 1; call([&] { return get_attname(row.typrelid, field, true); }) != nullptr;
           ++field)
        add(field, call([&] { return get_atttype(row.typrelid, field); }));
    }
    return known[row.oid] = shape.parts_.empty() ? nullptr : std::make_shared<Shape>(std::move(shape));
  }

  // It cannot visit those in a range.
  bool has_range() const { return has_range_; }

  bool visit(Datum value, const HeadVisitor& visitor) const {
    if (parts_.empty()) return visitor(head_of(value));
    return is_array_ ? visit_elements(value, visitor) : visit_fields(value, visitor);
  }

 private:
  bool visit_elements(Datum value, const HeadVisitor& visitor) const {
    return std::ranges::all_of(elements_of(value), [&](const std::optional<Datum>& element) {
      return !element || parts_.front().second->visit(*element, visitor);
    });
  }

  bool visit_fields(Datum value, const HeadVisitor& visitor) const {
    HeapTupleHeader row = call([value] { return DatumGetHeapTupleHeader(value); });
    return std::ranges::all_of(parts_, [&](const auto& part) {
      bool is_null = false;
      const Datum field = call([&] { return GetAttributeByNum(row, part.first, &is_null); });
      return is_null || part.second->visit(field, visitor);
    });
  }

  bool is_array_ = false;
  bool has_range_ = false;
  std::vector<std::pair<AttrNumber, std::shared_ptr<const Shape>>> parts_;  // none for a ciphertext itself
};

using Shapes = std::map<Oid, std::shared_ptr<const Shape>>;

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
  Shapes shapes;
  const std::shared_ptr<const Shape> shape =
      Shape::of(call([&column] { return get_atttype(column.table, column.number); }), shapes);
  if (!shape || shape->has_range()) return;
  Relation table = call([&column] { return table_open(column.table, NoLock); });
  TupleTableSlot* slot = call([table] { return table_slot_create(table, nullptr); });
  TableScanDesc cursor =
      call([&] { return table_beginscan_strat(table, snapshot, 0, nullptr, true, false); });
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
    if (!has_row || (!is_null && !shape->visit(value, visit))) break;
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
  Shapes shapes;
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

bool is_encrypted_column_being_made() {
  bool is_found = false;
  Shapes shapes;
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
