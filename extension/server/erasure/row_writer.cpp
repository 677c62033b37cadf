#include "server/erasure/row_writer.h"

#include "glue/compat.h"

extern "C" {
#include <catalog/partition.h>
#include <commands/trigger.h>
#include <commands/vacuum.h>
#include <executor/nodeModifyTable.h>
}

namespace ibeet::pg {

RowWriter::RowWriter(Oid table, bool writes) {
  call([&] {
    table_ = table_open(table, writes ? RowExclusiveLock : AccessShareLock);
    GetUserIdAndSecContext(&caller_, &callers_context_);
    SetUserIdAndSecContext(table_->rd_rel->relowner, callers_context_ | SECURITY_RESTRICTED_OPERATION);
    settings_ = NewGUCNestLevel();
    set_config_option("search_path", "pg_catalog, pg_temp", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true,
                      0, false);
    state_ = CreateExecutorState();
    state_->es_snapshot = GetActiveSnapshot();
    target_ = makeNode(ResultRelInfo);
    InitResultRelInfo(target_, table_, 0, nullptr, 0);
    if (writes) ExecOpenIndices(target_, false);
    row_ = table_slot_create(table_, &state_->es_tupleTable);
    locked_ = table_slot_create(table_, &state_->es_tupleTable);
    draft_ = ExecInitExtraTupleSlot(state_, RelationGetDescr(table_), &TTSOpsVirtual);
  });
}

void RowWriter::close() {
  call([this] {
    if (cursor_ != nullptr) table_endscan(cursor_);
    ExecCloseIndices(target_);
    ExecResetTupleTable(state_->es_tupleTable, false);
    FreeExecutorState(state_);
    table_close(table_, NoLock);
    AtEOXact_GUC(false, settings_);
    SetUserIdAndSecContext(caller_, callers_context_);
    CommandCounterIncrement();
  });
}

bool RowWriter::next(Snapshot snapshot) {
  return call([&] {
    CHECK_FOR_INTERRUPTS();
    if (cursor_ == nullptr) cursor_ = table_beginscan_strat(table_, snapshot, 0, nullptr, true, false);
    ResetPerTupleExprContext(state_);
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

// For a lambda for `call`.
void RowWriter::check_draft(std::span<const TypedValue> changed) {
  for (const TypedValue& part : changed) {
    if (get_typtype(part.type) == TYPTYPE_DOMAIN)
      domain_check(part.value.value_or(0), !part.value, part.type, nullptr, nullptr);
  }
  if (const TupleConstr* rules = RelationGetDescr(table_)->constr) {
    if (rules->has_generated_stored) ExecComputeStoredGenerated(target_, state_, draft_, CMD_INSERT);
    ExecConstraints(target_, draft_, state_);
  }
  if (table_->rd_rel->relispartition) ExecPartitionCheck(target_, draft_, state_, true);
}

bool RowWriter::finish_draft(std::span<const TypedValue> changed) {
  return call([&] {
    MemoryContext memory = CurrentMemoryContext;
    ResourceOwner owner = CurrentResourceOwner;
    volatile bool is_valid = true;
    BeginInternalSubTransaction(nullptr);
    MemoryContextSwitchTo(memory);
    PG_TRY();
    {
      check_draft(changed);
      ReleaseCurrentSubTransaction();
    }
    PG_CATCH();
    {
      MemoryContextSwitchTo(memory);
      ErrorData* error = CopyErrorData();
      FlushErrorState();
      RollbackAndReleaseCurrentSubTransaction();
      CurrentResourceOwner = owner;
      if (ERRCODE_TO_CATEGORY(error->sqlerrcode) != ERRCODE_INTEGRITY_CONSTRAINT_VIOLATION)
        ReThrowError(error);
      is_valid = false;
    }
    PG_END_TRY();
    MemoryContextSwitchTo(memory);
    CurrentResourceOwner = owner;
    return static_cast<bool>(is_valid);
  });
}

void RowWriter::store_draft() {
  call([this] {
    CheckCmdReplicaIdentity(table_, CMD_UPDATE);
    compat::update_row(target_, state_, &row_->tts_tid, draft_);
  });
}

void RowWriter::delete_row() {
  call([this] {
    CheckCmdReplicaIdentity(table_, CMD_DELETE);
    simple_table_tuple_delete(table_, &row_->tts_tid, state_->es_snapshot);
  });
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
  std::set<Oid> all = tables;
  for (const Oid table : tables) {
    const List* parents =
        call([table] { return get_rel_relispartition(table) ? get_partition_ancestors(table) : NIL; });
    for (int i = 0; i < list_length(parents); ++i) all.insert(list_nth_oid(parents, i));
  }
  for (const Oid table : all) {
    call([table] {
      VacuumParams options{};
      options.options = VACOPT_ANALYZE;
      options.log_min_duration = -1;
      analyze_rel(table, nullptr, &options, NIL, true, nullptr);
      CommandCounterIncrement();
    });
  }
}

}  // namespace ibeet::pg
