#include "server/types/tag_notes.h"

#include "glue/key_cache.h"
#include "glue/transaction_local.h"
#include "server/base/plan_tree.h"
#include "server/base/settings.h"
#include "server/types/tag_messages.h"

namespace ibeet::pg {
namespace {

// Never destroyed, as an executor's memory may be freed at exit.
auto& notes_by_executor = *new std::unordered_map<const void*, PlanNotes>;

// Stands for every call that is in no plan. Nothing is noted in it.
Site& no_site = *new Site;

struct FetchedKeys {
  BoundedCache<Tag, KeyMark> keys{cache_budget() / 16};
};

void list_sites(const PlannedStmt* statement, PlanNotes& notes) {
  const ScratchMemory memory;
  for (Plan* plan : nodes_of(statement)) {
    int number = 0;
    for_each_expression(plan, [&](Node* node) {
      if (!is_built_in(function_of(node)) || IsA(node, RowCompareExpr) || IsA(node, MinMaxExpr))
        notes.places[{plan->plan_node_id, number++}] = &notes.sites[node];
    });
  }
}

// Only such a function may keep a pointer into the notes.
bool belongs_to_running(const FmgrInfo* function) {
  if (running.query == nullptr) return false;
  for (MemoryContext memory = function->fn_mcxt; memory != nullptr; memory = memory->parent) {
    if (memory == running.query->estate->es_query_cxt) return true;
  }
  return false;
}

// Null outside the running plan.
Site* find_site(const FmgrInfo* function) {
  if (function == nullptr || !belongs_to_running(function)) return nullptr;
  auto& sites = running_notes().sites;
  const auto found = sites.find(function->fn_expr);
  return found != sites.end() ? &found->second : nullptr;
}

// The same, for a function that has no other use for fn_extra.
Site* site_of(FmgrInfo* function) {
  if (function == nullptr) return nullptr;
  if (function->fn_extra == nullptr) {
    Site* site = find_site(function);
    function->fn_extra = site != nullptr ? site : &no_site;
  }
  return function->fn_extra != &no_site ? static_cast<Site*>(function->fn_extra) : nullptr;
}

void note_key(Site* site, const Tag& tag, KnownTag known) {
  if (site == nullptr) {
    remember_tag(tag, known);
    if (running.query != nullptr) running_notes().add(running_notes().elsewhere, known.key);
  } else if (std::exchange(site->last_key, known.key) != known.key) {
    running_notes().add(*site, known.key);
  }
}

// PostgreSQL compares with constants of its own accord, to check a partition's bounds and to prove that an
// index applies. Such an operator stands nowhere in the statement's text.
bool is_implied(Node* comparison) {
  if (!IsA(comparison, OpExpr) && !IsA(comparison, ScalarArrayOpExpr)) return false;
  const bool is_array = IsA(comparison, ScalarArrayOpExpr);
  const int location =
      is_array ? as<ScalarArrayOpExpr>(comparison)->location : as<OpExpr>(comparison)->location;
  void* last = llast(is_array ? as<ScalarArrayOpExpr>(comparison)->args : as<OpExpr>(comparison)->args);
  return location < 0 && (IsA(last, Const) || IsA(last, ArrayExpr));
}

// No plan will show what else these two meet, so it is never an error.
void judge_alone(Node* comparison, Asks asks, const Tag& a, const Tag& b) {
  if (is_implied(comparison)) return;
  if (asks == Asks::order) return warn_of_order();
  const KeyMark first = recall_tag(a).key;
  const KeyMark second = recall_tag(b).key;
  if (a.is_keyed() == b.is_keyed() && (first == second || first == kUnnamedKey || second == kUnnamedKey))
    return;
  warn_of_keys("tags under different tag keys were compared, and such tags are never equal");
}

// The head of a value that is out of line costs a fetch. But equal tags are under one key, and a join opens
// the same ones again and again.
KeyMark key_of(const Tag& tag, Datum ciphertext) {
  if (!tag.is_keyed()) return kNoKey;
  if (!toast_id(ciphertext)) return key_mark(head_of(ciphertext));
  BoundedCache<Tag, KeyMark>& keys = TransactionLocal<FetchedKeys>::get().keys;
  const KeyMark* known = keys.find(tag);
  return known != nullptr ? *known : keys.put(tag, key_mark(head_of(ciphertext)));
}

}  // namespace

PlanNotes& running_notes() {
  if (running.notes != nullptr) return *running.notes;
  EState* executor = running.query->estate;
  if (!notes_by_executor.contains(executor)) {
    call([executor] {
      auto* cleanup = as<MemoryContextCallback>(
          MemoryContextAllocZero(executor->es_query_cxt, sizeof(MemoryContextCallback)));
      cleanup->func = [](void* ended) { notes_by_executor.erase(ended); };
      cleanup->arg = executor;
      MemoryContextRegisterResetCallback(executor->es_query_cxt, cleanup);
    });
    list_sites(running.query->plannedstmt, notes_by_executor[executor]);
  }
  return *(running.notes = &notes_by_executor[executor]);
}

void note_opened(FunctionCallInfo fcinfo, const Tag& tag, Datum ciphertext) {
  note_key(site_of(fcinfo->flinfo), tag, {key_of(tag, ciphertext), false});
}

void note_tag(FunctionCallInfo fcinfo, const Tag& tag, KnownTag known) {
  note_key(find_site(fcinfo->flinfo), tag, known);
}

void note_pair(FmgrInfo* function, Asks asks, const Tag& a, const Tag& b) {
  if (Site* site = site_of(function)) return running_notes().add_seen(*site, seen_in(a, b, a == b));
  if (function != nullptr && function->fn_expr != nullptr) judge_alone(function->fn_expr, asks, a, b);
}

}  // namespace ibeet::pg
