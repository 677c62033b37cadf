#include "server/comparisons/watch.h"

#include "server/comparisons/verdict.h"
#include "server/comparisons/worker_notes.h"

namespace ibeet::pg {
namespace {

ExecutorRun_hook_type next_run = nullptr;
ExecutorFinish_hook_type next_finish = nullptr;
uintptr_t last_serial = 0;

bool is_workers_part(const QueryDesc* query) {
  return IsParallelWorker() && query->dest->mydest == DestTupleQueue;
}

void conclude(dsm_segment* from_workers) {
  PlanNotes& notes = running_notes();
  notes.add_seen(notes.elsewhere, running.seen);
  if (from_workers != nullptr) collect_worker_notes(from_workers, notes);
  if (!std::exchange(notes.has_news, false)) return;
  is_workers_part(running.query) ? send_notes_to_leader(notes) : judge_comparisons(running.query, notes);
}

// A nested statement's tags may come out of the function that ran it.
void pass_keys_outwards(const PlanNotes& nested) {
  TagKeys keys = nested.elsewhere.keys;
  for (const auto& [expression, site] : nested.sites) keys.add(site.keys);
  for (const KeyMark key : keys.marks()) running_notes().add(running_notes().elsewhere, key);
}

// PostgreSQL's errors pass through here, so it holds nothing that has a destructor.
void watch(QueryDesc* query, bool may_start_workers, Action execute) {
  const Running outer = std::exchange(running, {query, ++last_serial});
  const PlanNotes* volatile notes = nullptr;
  PG_TRY();
  {
    dsm_segment* from_workers = nullptr;
    const int settings = may_start_workers ? NewGUCNestLevel() : 0;
    if (settings != 0) enter([&from_workers] { from_workers = await_worker_notes(running_notes()); });
    execute();
    if (settings != 0) AtEOXact_GUC(true, settings);
    if (running.notes != nullptr || running.seen != 0) enter([from_workers] { conclude(from_workers); });
    notes = running.notes;
  }
  PG_FINALLY();
  { running = outer; }
  PG_END_TRY();
  if (notes != nullptr && running.query != nullptr) enter([&notes] { pass_keys_outwards(*notes); });
}

template <class... Arguments>
void run_executor(QueryDesc* query, Arguments... arguments) {
  watch(query, query->plannedstmt->parallelModeNeeded,
        Action([&] { (next_run != nullptr ? next_run : standard_ExecutorRun)(query, arguments...); }));
}

// A WITH that writes runs to its end here.
void finish_executor(QueryDesc* query) {
  const auto finish = [query] { (next_finish != nullptr ? next_finish : standard_ExecutorFinish)(query); };
  query->plannedstmt->hasModifyingCTE ? watch(query, false, Action(finish)) : finish();
}

}  // namespace

void install_comparison_watch() {
  define_worker_notes_setting();
  next_run = std::exchange(ExecutorRun_hook, static_cast<ExecutorRun_hook_type>(run_executor));
  next_finish = std::exchange(ExecutorFinish_hook, finish_executor);
}

// The script of release 1.1 names it as the planner's support function for "=".
IBEET_UNGUARDED_FUNCTION(ibeet_tag_eq_support) {
  (void)fcinfo;
  PG_RETURN_POINTER(nullptr);
}

}  // namespace ibeet::pg
