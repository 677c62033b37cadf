// What got into a table before its guard, or past it.
#include "server/declarations/stored_faults.h"

#include "glue/types.h"
#include "server/columns/stored_values.h"
#include "server/declarations/guard_trigger.h"

namespace ibeet::pg {
namespace {

void count_faults(Oid table_id, RowJudge judge, Snapshot snapshot, FaultCounts& counts) {
  Relation table = call([table_id] { return table_open(table_id, NoLock); });
  TupleTableSlot* row = call([table] { return table_slot_create(table, nullptr); });
  TableScanDesc cursor =
      call([&] { return table_beginscan_strat(table, snapshot, 0, nullptr, true, false); });
  while (call([&] {
    CHECK_FOR_INTERRUPTS();
    return table_scan_getnextslot(cursor, ForwardScanDirection, row);
  })) {
    const ScratchMemory memory;
    judge.judge(row, nullptr, [&counts](const DeclaredColumn& column, Fault fault, CiphertextHead) {
      ++counts[{column.name, fault}];
    });
  }
  call([&] {
    table_endscan(cursor);
    ExecDropSingleTupleTableSlot(row);
    table_close(table, NoLock);
  });
}

// Of a value's capsule and nonce.
using Fingerprint = std::array<uint64, 2>;

Fingerprint fingerprint_of(CiphertextHead head) {
  const CapsuleId capsule = head.capsule_id();
  const Nonce nonce = head.nonce();
  const auto hash = [&](uint64 seed) {
    return hash_bytes_extended(nonce.data(), sizeof nonce,
                               hash_bytes_extended(capsule.data(), sizeof capsule, seed));
  };
  return {hash(1), hash(2)};
}

// Each pass takes a share of the fingerprints that fits into maintenance_work_mem.
int64 count_copies(const std::vector<EncryptedColumn>& columns) {
  const auto scan = [&columns](const HeadVisitor& visit) {
    for (const EncryptedColumn& column : columns) scan_column(column, GetActiveSnapshot(), visit);
  };
  size_t values = 0;
  scan([&values](CiphertextHead) { return ++values != 0; });
  const size_t passes = 1 + values * sizeof(Fingerprint) / (static_cast<size_t>(maintenance_work_mem) * 1024);
  int64 copies = 0;
  for (size_t pass = 0; pass < passes; ++pass) {
    std::vector<Fingerprint> share;
    scan([&](CiphertextHead head) {
      if (const Fingerprint each = fingerprint_of(head); each[0] % passes == pass) share.push_back(each);
      return true;
    });
    std::ranges::sort(share);
    copies += share.end() - std::unique(share.begin(), share.end());
  }
  return copies;
}

void require_owner_or_administrator(Oid table, const char* function) {
  if (owns_table(table) || call([] { return has_privs_of_role(GetUserId(), ROLE_PG_DATABASE_OWNER); }))
    return;
  throw SqlError{ERRCODE_INSUFFICIENT_PRIVILEGE, std::string("permission denied for ") + function,
                 "It takes the owner of the table or of the database."};
}

}  // namespace

bool owns_table(Oid table) {
  return call([table] {
    HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(table));
    if (row == nullptr) return false;
    const Oid owner = reinterpret_cast<Form_pg_class>(GETSTRUCT(row))->relowner;
    ReleaseSysCache(row);
    return has_privs_of_role(GetUserId(), owner);
  });
}

FaultCounts stored_faults(Oid table, const DeclarationText& text, Snapshot snapshot) {
  const Declaration declaration(text, table);
  FaultCounts counts;
  if (declaration.encrypted.empty()) return counts;
  for (const EncryptedColumn& part : columns_under(table, declaration.encrypted.front().name.c_str()))
    count_faults(part.table, RowJudge(Declaration(text, part.table)), snapshot, counts);
  return counts;
}

IBEET_FUNCTION(ibeet_faults) {
  const ResultRows result(fcinfo);
  if (PG_ARGISNULL(0)) return 0;
  const Oid table = PG_GETARG_OID(0);
  require_owner_or_administrator(table, "ibeet_faults()");
  const std::optional<StoredDeclaration> stored = stored_declaration(table);
  if (!stored && PG_ARGISNULL(1)) throw SqlError{ERRCODE_UNDEFINED_OBJECT, "the table is not declared"};
  const DeclarationText text = stored && PG_ARGISNULL(1) ? stored->text : declaration_in(PG_GETARG_DATUM(1));
  for (const auto& [place, count] : stored_faults(table, text, GetActiveSnapshot())) {
    const char* column = place.first.c_str();
    result.add({call([column] { return DirectFunctionCall1(namein, CStringGetDatum(column)); }),
                make_varlena(bytes_of(name_of(place.second))),
                make_varlena(bytes_of(description_of(place.second))), Int64GetDatum(count)});
  }
  return 0;
}

IBEET_FUNCTION(ibeet_copies) {
  const Oid table = PG_GETARG_OID(0);
  const char* name = NameStr(*PG_GETARG_NAME(1));
  require_owner_or_administrator(table, "ibeet_copies()");
  const char kind = call([table] { return get_rel_relkind(table); });
  if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE && kind != RELKIND_MATVIEW)
    throw SqlError{ERRCODE_WRONG_OBJECT_TYPE, "only a table stores values to compare"};
  const AttrNumber number = call([&] { return get_attnum(table, name); });
  if (number <= 0)
    throw SqlError{ERRCODE_UNDEFINED_COLUMN, "the table has no column \"" + std::string(name) + '"'};
  if (call([&] { return base_type_row(get_atttype(table, number)).oid != own_type("ibeet_ciphertext"); }))
    throw SqlError{ERRCODE_DATATYPE_MISMATCH, "column \"" + std::string(name) + "\" is not encrypted"};
  PG_RETURN_INT64(count_copies(columns_under(table, name)));
}

}  // namespace ibeet::pg
