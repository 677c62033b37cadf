#include "server/erasure/row_writer.h"

extern "C" {
#include <catalog/heap.h>
#include <catalog/pg_inherits.h>
#include <catalog/pg_trigger.h>
#include <commands/defrem.h>
#include <commands/trigger.h>
#include <commands/vacuum.h>
#include <executor/nodeModifyTable.h>
#include <nodes/makefuncs.h>
}

namespace ibeet::pg {
namespace {

// No role ever has this id.
constexpr Oid kNobody = FirstNormalObjectId - 1;

// Whether it says nothing about the row.
bool is_interruption(int sqlstate) {
  const int category = ERRCODE_TO_CATEGORY(sqlstate);
  return category == ERRCODE_OPERATOR_INTERVENTION || category == ERRCODE_TRANSACTION_ROLLBACK ||
         sqlstate == ERRCODE_LOCK_NOT_AVAILABLE;
}

void add_with_ancestors(Oid table, std::set<Oid>& all) {
  if (!all.insert(table).second) return;
  const List* parents = call([table] {
    Relation catalog = table_open(InheritsRelationId, AccessShareLock);
    ScanKeyData key;
    ScanKeyInit(&key, Anum_pg_inherits_inhrelid, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(table));
    SysScanDesc cursor = systable_beginscan(catalog, InheritsRelidSeqnoIndexId, true, nullptr, 1, &key);
    List* found = NIL;
    while (HeapTuple row = systable_getnext(cursor))
      found = lappend_oid(found, reinterpret_cast<Form_pg_inherits>(GETSTRUCT(row))->inhparent);
    systable_endscan(cursor);
    table_close(catalog, AccessShareLock);
    return found;
  });
  for (int i = 0; i < list_length(parents); ++i) add_with_ancestors(list_nth_oid(parents, i), all);
}

// For a lambda for `call`. ANALYZE keeps the old ones where it finds no row.
void drop_statistics(Oid id) {
  Relation table = table_open(id, ShareUpdateExclusiveLock);
  const List* holders = lappend_oid(RelationGetIndexList(table), id);
  for (int i = 0; i < list_length(holders); ++i) RemoveStatistics(list_nth_oid(holders, i), 0);
  const List* extended = RelationGetStatExtList(table);
  for (int i = 0; i < list_length(extended); ++i) {
    for (const bool with_children : {false, true})
      RemoveStatisticsDataById(list_nth_oid(extended, i), with_children);
  }
  table_close(table, NoLock);
  CommandCounterIncrement();
}

}  // namespace

RowWriter::RowWriter(Oid table, bool writes) : writes_(writes) {
  call([&] {
    table_ = table_open(table, writes ? RowExclusiveLock : AccessShareLock);
    const Oid owner = table_->rd_rel->relowner;
    runner_ = has_privs_of_role(GetUserId(), owner) ? owner : kNobody;
    row_ = table_slot_create(table_, nullptr);
    locked_ = table_slot_create(table_, nullptr);
    draft_ = MakeSingleTupleTableSlot(RelationGetDescr(table_), &TTSOpsVirtual);
  });
}

void RowWriter::close() {
  call([this] {
    if (cursor_ != nullptr) table_endscan(cursor_);
    for (TupleTableSlot* slot : {row_, locked_, draft_}) ExecDropSingleTupleTableSlot(slot);
    table_close(table_, NoLock);
    CommandCounterIncrement();
  });
}

bool RowWriter::next(Snapshot snapshot) {
  return call([&] {
    CHECK_FOR_INTERRUPTS();
    if (cursor_ == nullptr) cursor_ = table_beginscan_strat(table_, snapshot, 0, nullptr, true, false);
    if (!table_scan_getnextslot(cursor_, ForwardScanDirection, row_)) return false;
    slot_getallattrs(row_);
    return true;
  });
}

bool RowWriter::try_lock() {
  return call([this] {
    TM_FailureData failure;
    return table_tuple_lock(table_, &row_->tts_tid, cursor_->rs_snapshot, locked_, GetCurrentCommandId(true),
                            LockTupleExclusive, LockWaitSkip, 0, &failure) == TM_Ok;
  });
}

TupleTableSlot* RowWriter::begin_draft() {
  return call([this] {
    ExecClearTuple(draft_);
    std::copy_n(row_->tts_values, row_->tts_nvalid, draft_->tts_values);
    std::copy_n(row_->tts_isnull, row_->tts_nvalid, draft_->tts_isnull);
    draft_->tts_tableOid = RelationGetRelid(table_);
    return ExecStoreVirtualTuple(draft_);
  });
}

// Runs the table's code in a subtransaction, whose rollback also restores the role and the settings. `work`
// is like a lambda for `call`.
template <class Work>
ErrorData* RowWriter::error_of(const Work& work) {
  return call([&] {
    MemoryContext memory = CurrentMemoryContext;
    ResourceOwner owner = CurrentResourceOwner;
    ErrorData* volatile error = nullptr;
    BeginInternalSubTransaction(nullptr);
    MemoryContextSwitchTo(memory);
    PG_TRY();
    {
      Oid caller = InvalidOid;
      int context = 0;
      GetUserIdAndSecContext(&caller, &context);
      SetUserIdAndSecContext(runner_, context | SECURITY_RESTRICTED_OPERATION);
      const int settings = NewGUCNestLevel();
      set_config_option("search_path", "pg_catalog, pg_temp", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
                        true, 0, false);
      EState* state = CreateExecutorState();
      state->es_snapshot = cursor_->rs_snapshot;
      ResultRelInfo* target = makeNode(ResultRelInfo);
      InitResultRelInfo(target, table_, 0, nullptr, 0);
      work(target, state);
      ExecResetTupleTable(state->es_tupleTable, false);
      FreeExecutorState(state);
      AtEOXact_GUC(false, settings);
      SetUserIdAndSecContext(caller, context);
      ReleaseCurrentSubTransaction();
    }
    PG_CATCH();
    {
      MemoryContextSwitchTo(memory);
      error = CopyErrorData();
      FlushErrorState();
      RollbackAndReleaseCurrentSubTransaction();
    }
    PG_END_TRY();
    MemoryContextSwitchTo(memory);
    CurrentResourceOwner = owner;
    if (error != nullptr && is_interruption(error->sqlerrcode)) ReThrowError(error);
    return static_cast<ErrorData*>(error);
  });
}

// An error's detail can show the row.
bool RowWriter::has_succeeded(const ErrorData* error) {
  if (error != nullptr && !std::exchange(has_warned_, true)) {
    warn({error->sqlerrcode, std::string("a row of \"") + RelationGetRelationName(table_) +
                                 "\" cannot be changed: " + error->message});
  }
  return error == nullptr;
}

RowWriter::Verdict RowWriter::finish_draft(std::span<const TypedValue> changed) {
  const ErrorData* error = error_of([&](ResultRelInfo* target, EState* state) {
    for (const TypedValue& part : changed) {
      if (get_typtype(part.type) == TYPTYPE_DOMAIN)
        domain_check(part.value.value_or(0), !part.value, part.type, nullptr, nullptr);
    }
    if (const TupleConstr* rules = RelationGetDescr(table_)->constr) {
      if (rules->has_generated_stored) ExecComputeStoredGenerated(target, state, draft_, CMD_INSERT);
      ExecConstraints(target, draft_, state);
    }
    if (table_->rd_rel->relispartition) ExecPartitionCheck(target, draft_, state, true);
  });
  if (error != nullptr && ERRCODE_TO_CATEGORY(error->sqlerrcode) == ERRCODE_INTEGRITY_CONSTRAINT_VIOLATION)
    return Verdict::forbidden;
  return has_succeeded(error) ? Verdict::done : Verdict::failed;
}

// For a lambda for `call`. Only a generated column can be part of a key, and change with a ciphertext.
void RowWriter::keep_foreign_keys() const {
  const TupleConstr* rules = RelationGetDescr(table_)->constr;
  if (table_->trigdesc == nullptr || rules == nullptr || !rules->has_generated_stored) return;
  for (Trigger& trigger : std::span(table_->trigdesc->triggers, table_->trigdesc->numtriggers)) {
    const int side =
        TRIGGER_FOR_UPDATE(trigger.tgtype) ? RI_FKey_trigger_type(trigger.tgfoid) : RI_TRIGGER_NONE;
    if ((side == RI_TRIGGER_PK && RI_FKey_pk_upd_check_required(&trigger, table_, row_, draft_)) ||
        (side == RI_TRIGGER_FK && RI_FKey_fk_upd_check_required(&trigger, table_, row_, draft_))) {
      ereport(ERROR, errcode(ERRCODE_FOREIGN_KEY_VIOLATION),
              errmsg("a generated column in a foreign key would change"));
    }
  }
}

bool RowWriter::store_draft() {
  return has_succeeded(error_of([this](ResultRelInfo* target, EState* state) {
    CheckCmdReplicaIdentity(table_, CMD_UPDATE);
    keep_foreign_keys();
    if (!writes_) return;
    ExecOpenIndices(target, false);
    if (const List* conflicts = compat::update_row(target, state, &row_->tts_tid, draft_)) {
      ereport(ERROR, errcode(ERRCODE_UNIQUE_VIOLATION),
              errmsg("it would conflict with another in \"%s\"", get_rel_name(linitial_oid(conflicts))));
    }
    ExecCloseIndices(target);
  }));
}

bool RowWriter::delete_row() {
  return has_succeeded(error_of([this](ResultRelInfo* /*target*/, EState* state) {
    CheckCmdReplicaIdentity(table_, CMD_DELETE);
    if (writes_) simple_table_tuple_delete(table_, &row_->tts_tid, state->es_snapshot);
  }));
}

bool RowWriter::is_generated(AttrNumber number) const {
  return TupleDescAttr(RelationGetDescr(table_), number - 1)->attgenerated != '\0';
}

bool RowWriter::is_referenced() const {
  const TriggerDesc* all = table_->trigdesc;
  return all != nullptr &&
         std::any_of(all->triggers, all->triggers + all->numtriggers,
                     [](const Trigger& each) { return RI_FKey_trigger_type(each.tgfoid) == RI_TRIGGER_PK; });
}

void renew_statistics(const std::set<Oid>& tables) {
  std::set<Oid> all;
  for (const Oid table : tables) add_with_ancestors(table, all);
  for (const Oid table : all) {
    call([table] {
      drop_statistics(table);
      // As the statement would, which refuses to run inside itself.
      VacuumStmt* analyze = makeNode(VacuumStmt);
      analyze->rels = lappend(NIL, makeVacuumRelation(nullptr, table, NIL));
      ExecVacuum(nullptr, analyze, false);
      CommandCounterIncrement();
    });
  }
}

}  // namespace ibeet::pg
