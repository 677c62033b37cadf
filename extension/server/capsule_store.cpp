#include "server/capsule_store.h"

#include "glue/tables.h"
#include "server/table_change.h"

namespace ibeet::pg {
namespace {

constexpr int kJournalKilobytes = 1024;  // beyond this it moves to a temporary file

// Abort callbacks must not fail, so they only set these flags; the work waits for a live transaction.
struct Journal {
  MemoryContext memory = nullptr;
  TupleDesc row_type = nullptr;
  Tuplestorestate* capsules = nullptr;

  bool is_obsolete = false;   // all of it is committed, or can no longer matter
  bool needs_replay = false;  // some of it was rolled back
  bool is_replaying = false;
  bool has_escaped = false;  // values may exist outside the transaction
  SubTransactionId newest_writer = InvalidSubTransactionId;
};

Journal journal;
uint64_t rollbacks = 0;

void close_journal() {
  const Journal old = std::exchange(journal, Journal{});
  call([&old] {
    if (old.capsules != nullptr) tuplestore_end(old.capsules);
    if (old.memory != nullptr) MemoryContextDelete(old.memory);
  });
}

void open_journal() {
  close_journal();
  call([] {
    journal.memory = AllocSetContextCreate(TopMemoryContext, "ibeet capsule journal", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(journal.memory);
    journal.row_type = CreateTemplateTupleDesc(1);
    TupleDescInitBuiltinEntry(journal.row_type, 1, "capsule", TEXTOID, -1, 0);
    journal.capsules = tuplestore_begin_heap(false, true, kJournalKilobytes);
    MemoryContextSwitchTo(caller);
  });
}

void replay_journal() {
  journal.is_replaying = true;
  MemoryContext scratch = nullptr;
  MemoryContext caller = CurrentMemoryContext;
  TupleTableSlot* slot = call([&scratch] {
    scratch = AllocSetContextCreate(CurrentMemoryContext, "ibeet capsule replay", ALLOCSET_DEFAULT_SIZES);
    PushActiveSnapshot(GetTransactionSnapshot());
    tuplestore_rescan(journal.capsules);
    return MakeSingleTupleTableSlot(journal.row_type, &TTSOpsMinimalTuple);
  });
  while (call([slot] { return tuplestore_gettupleslot(journal.capsules, true, false, slot); })) {
    poll_interrupts();
    MemoryContextSwitchTo(scratch);
    bool is_null = false;
    store_capsule(object_of<Capsule>(call([&] { return slot_getattr(slot, 1, &is_null); })));
    MemoryContextSwitchTo(caller);
    call([scratch] { MemoryContextReset(scratch); });
  }
  call([&] {
    ExecDropSingleTupleTableSlot(slot);
    MemoryContextDelete(scratch);
    PopActiveSnapshot();
  });
  journal.is_replaying = journal.needs_replay = false;
}

void before_commit() {
  if (journal.is_obsolete || !OidIsValid(data_schema())) return close_journal();
  const bool has_written = TransactionIdIsValid(GetTopTransactionIdIfAny()) && !XactReadOnly;
  if (journal.needs_replay && has_written) replay_journal();
}

void on_transaction_event(XactEvent event, void* /*argument*/) {
  if (journal.capsules == nullptr) return;
  if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
    return enter([] { before_commit(); });
  if (event == XACT_EVENT_ABORT) {
    // A journal that failed to replay must not fail every later commit too.
    journal.needs_replay = journal.has_escaped && !journal.is_replaying && !journal.is_obsolete;
  }
  journal.is_obsolete = !journal.needs_replay;
  journal.newest_writer = InvalidSubTransactionId;
}

// Subtransaction ids grow, so those at or above the aborted one's are it and its children.
void on_subtransaction_event(SubXactEvent event, SubTransactionId id, SubTransactionId /*parent*/,
                             void* /*argument*/) {
  if (event != SUBXACT_EVENT_ABORT_SUB || journal.newest_writer < id) return;
  journal.needs_replay = true;
  ++rollbacks;
}

// Procedures keep their variables across ROLLBACK.
bool is_in_procedure() {
  return ActivePortal != nullptr &&
         (ActivePortal->commandTag == CMDTAG_CALL || ActivePortal->commandTag == CMDTAG_DO);
}

}  // namespace

void store_capsule(const Capsule& capsule) {
  if (find_stored_capsule(capsule.id())) return;
  static TableChange insert(
      "capsules", "INSERT INTO ibeet_data.capsules (id, capsule) VALUES ($1, $2) ON CONFLICT DO NOTHING");
  insert.run({capsule.id(), capsule.bytes()});
}

void store_new_capsule(const Capsule& capsule) {
  static bool is_registered = false;
  if (!is_registered) {
    call([] {
      RegisterXactCallback(on_transaction_event, nullptr);
      RegisterSubXactCallback(on_subtransaction_event, nullptr);
    });
    is_registered = true;
  }
  store_capsule(capsule);

  if (journal.capsules == nullptr || journal.is_obsolete) open_journal();
  Datum bytes = make_varlena(capsule.bytes());
  bool is_null = false;
  call([&] { tuplestore_putvalues(journal.capsules, journal.row_type, &bytes, &is_null); });
  journal.newest_writer = GetCurrentSubTransactionId();
  journal.has_escaped |= is_in_procedure();
}

uint64_t capsule_rollbacks() { return rollbacks; }

void note_ciphertext_output() { journal.has_escaped = true; }

}  // namespace ibeet::pg
