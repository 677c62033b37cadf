// An event trigger that refuses a definition which a dump would silently change, and warns of the other
// faults in dump_faults.h.
#include "glue/transaction_local.h"
#include "server/admin/dump_faults.h"

namespace ibeet::pg {
namespace {

struct Fault {
  ObjectAddress object;
  bool is_ours;  // made by this transaction
  const char* kind;
  const char* place;
};

// Each statement of a transaction finds what the earlier ones made.
struct Reported {
  std::set<std::tuple<Oid, Oid, int, std::string>> faults;
};

// For a lambda for `call`. The list holds a Fault for each row.
List* run(SPIPlanPtr& plan, const char* query) {
  MemoryContext caller = CurrentMemoryContext;
  SPI_connect();
  if (plan == nullptr) {
    SPIPlanPtr fresh = SPI_prepare(query, 0, nullptr);
    if (SPI_keepplan(fresh) != 0) elog(ERROR, "could not prepare the search for faulty definitions");
    plan = fresh;
  }
  if (SPI_execute_plan(plan, nullptr, nullptr, false, 0) != SPI_OK_SELECT)
    elog(ERROR, "could not search for faulty definitions");
  MemoryContext spi = MemoryContextSwitchTo(caller);
  List* faults = NIL;
  for (uint64_t i = 0; i < SPI_processed; ++i) {
    HeapTuple row = SPI_tuptable->vals[i];
    TupleDesc columns = SPI_tuptable->tupdesc;
    const auto field = [&](const char* name) {
      bool is_null = false;
      return SPI_getbinval(row, columns, SPI_fnumber(columns, name), &is_null);
    };
    auto* fault = static_cast<Fault*>(palloc(sizeof(Fault)));
    *fault = {{DatumGetObjectId(field("classid")), DatumGetObjectId(field("objid")),
               DatumGetInt32(field("objsubid"))},
              TransactionIdIsCurrentTransactionId(DatumGetTransactionId(field("made_in"))),
              SPI_getvalue(row, columns, SPI_fnumber(columns, "fault")),
              SPI_getvalue(row, columns, SPI_fnumber(columns, "place"))};
    faults = lappend(faults, fault);
  }
  MemoryContextSwitchTo(spi);
  SPI_finish();
  return faults;
}

// Those of this transaction, and of any that began after it and has committed.
List* recent_faults() {
  static SPIPlanPtr plan = nullptr;
  const std::string query = dump_faults_query("ibeet_secret", "age(xmin) <= 0");
  return call([&query] { return run(plan, query.c_str()); });
}

// CREATE INDEX CONCURRENTLY has committed its definition by now. An error leaves it invalid, and so undumped.
List* faults_of_new_index() {
  static SPIPlanPtr plan = nullptr;
  const std::string query = dump_faults_query(
      "ibeet_secret", "(classid, objid) IN (SELECT classid, objid FROM pg_event_trigger_ddl_commands())");
  return call([&query] { return run(plan, query.c_str()); });
}

// A dump of a definition that an earlier release let through. Refusing it would lose its whole table.
bool is_restoring_lost_secret() {
  return debug_query_string != nullptr && std::strstr(debug_query_string, "(hidden)") != nullptr;
}

void report(std::string_view kind, const std::string& place) {
  if (kind == "column") {
    warn({ERRCODE_WARNING, place + " stores an ibeet_secret, which a dump loses", kColumnRemedy});
  } else if (kind == "operators") {
    warn({ERRCODE_WARNING, place + " compares rows of tags and other types, which does not restore",
          kOperatorsRemedy});
  } else if (is_restoring_lost_secret()) {
    warn({ERRCODE_WARNING, place + " holds an ibeet_secret that a dump has lost", kSecretRemedy});
  } else {
    throw SqlError{ERRCODE_INVALID_OBJECT_DEFINITION,
                   place + " would hold an ibeet_secret, which a dump loses", kSecretRemedy};
  }
}

void judge(Node* statement) {
  const bool is_concurrent = IsA(statement, IndexStmt) && castNode(IndexStmt, statement)->concurrent;
  List* faults = is_concurrent ? faults_of_new_index() : recent_faults();
  for (int i = 0; i < list_length(faults); ++i) {
    const auto& [object, is_ours, kind, place] = *static_cast<const Fault*>(list_nth(faults, i));
    if ((!is_ours && !is_concurrent) || place == nullptr) continue;
    const std::tuple key{object.classId, object.objectId, object.objectSubId, std::string(kind)};
    if (TransactionLocal<Reported>::get().faults.contains(key)) continue;
    report(kind, place);
    TransactionLocal<Reported>::get().faults.insert(key);
  }
}

}  // namespace

IBEET_FUNCTION(ibeet_guard_definitions) {
  if (!CALLED_AS_EVENT_TRIGGER(fcinfo)) throw SqlError{ERRCODE_FEATURE_NOT_SUPPORTED, "not an event trigger"};
  if (creating_extension) PG_RETURN_VOID();  // a dump leaves its objects out
  // The caller may be barred from the catalogs, and what was reported must outlast a change of role. The
  // search runs no role's code. After an error, the abort restores the role.
  Oid caller = InvalidOid;
  int context = 0;
  GetUserIdAndSecContext(&caller, &context);
  SetUserIdAndSecContext(BOOTSTRAP_SUPERUSERID, context | SECURITY_LOCAL_USERID_CHANGE);
  judge(reinterpret_cast<EventTriggerData*>(fcinfo->context)->parsetree);
  SetUserIdAndSecContext(caller, context);
  PG_RETURN_VOID();
}

}  // namespace ibeet::pg
