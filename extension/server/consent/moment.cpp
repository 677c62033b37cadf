#include "server/consent/moment.h"

#include "glue/datum.h"

namespace ibeet::pg {
namespace {

struct Statement {
  HeldSnapshot snapshot;  // held, so that no later statement's can have its address
  Moment moment;
};

// Outermost first. Never destroyed: a destructor at exit could run after OpenSSL's.
std::list<Statement>& statements = *new std::list<Statement>;

ExecutorRun_hook_type next_executor = nullptr;

// Settings are the one state of an extension that PostgreSQL copies to parallel workers.
constexpr const char* kSharedMoment = "ibeet.leader_moment";
char* shared_moment = nullptr;

void share_with_workers(const Moment& moment) {
  call([&moment] {
    const size_t size = sizeof moment.time + EstimateSnapshotSpace(moment.snapshot);
    auto* bytes = static_cast<char*>(palloc0(size));
    std::memcpy(bytes, &moment.time, sizeof moment.time);
    SerializeSnapshot(moment.snapshot, bytes + sizeof moment.time);
    auto* hex = static_cast<char*>(palloc0(2 * size + 1));
    hex_encode(bytes, size, hex);
    set_config_option(kSharedMoment, hex, PGC_SUSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
    pfree(hex);
    pfree(bytes);
  });
}

Moment new_moment() {
  if (!IsParallelWorker() || *shared_moment == '\0') return {HeldSnapshot::latest(), GetCurrentTimestamp()};
  TimestampTz time = 0;
  Snapshot snapshot = call([&time] {
    auto* bytes = static_cast<char*>(palloc(strlen(shared_moment) / 2));
    hex_decode(shared_moment, strlen(shared_moment), bytes);
    std::memcpy(&time, bytes, sizeof time);
    return RestoreSnapshot(bytes + sizeof time);
  });
  return {HeldSnapshot(snapshot), time};
}

Snapshot active_snapshot() { return ActiveSnapshotSet() ? GetActiveSnapshot() : nullptr; }

// A statement that is only suspended, as in a function that returns a set, still has its snapshot registered.
void forget_ended() {
  statements.remove_if([](const Statement& statement) {
    Snapshot snapshot = statement.snapshot;
    return snapshot == nullptr || (snapshot->active_count == 0 && snapshot->regd_count == 1);
  });
}

// A fetch's statement, and all that it may have suspended.
void forget_fetch(Snapshot fetching) {
  statements.remove_if([fetching](const Statement& statement) {
    Snapshot snapshot = statement.snapshot;
    return snapshot == nullptr || snapshot == fetching || snapshot->active_count == 0;
  });
}

// Not one that a stable function opens, which borrows its caller's snapshot.
bool is_fetch(const QueryDesc* query) {
  return ActivePortal != nullptr && ActivePortal->queryDesc == query && query->snapshot->active_count == 1;
}

// PostgreSQL's errors pass through here, so it holds nothing that has a destructor.
template <class... Arguments>
void run_executor(QueryDesc* query, Arguments... arguments) {
  const ExecutorRun_hook_type execute = next_executor != nullptr ? next_executor : standard_ExecutorRun;
  if (IsInParallelMode()) return execute(query, arguments...);

  if (is_fetch(query)) forget_fetch(query->snapshot);
  const int settings = query->plannedstmt->parallelModeNeeded ? NewGUCNestLevel() : 0;
  if (settings != 0) enter([] { share_with_workers(current_moment()); });
  execute(query, arguments...);
  if (settings != 0) AtEOXact_GUC(true, settings);
  is_fetch(query) ? forget_fetch(query->snapshot) : forget_ended();
}

}  // namespace

Moment& current_moment() {
  Snapshot active = active_snapshot();
  if (!statements.empty() && active != nullptr) {
    if (statements.back().snapshot == active || IsInParallelMode()) return statements.back().moment;
    forget_ended();
    for (Statement& statement : statements) {
      if (statement.snapshot == active) return statement.moment;
    }
  }
  return statements.emplace_back(Statement{HeldSnapshot(active), new_moment()}).moment;
}

void install_moments() {
  DefineCustomStringVariable(kSharedMoment, "Internal: the state of consent that parallel workers share.",
                             nullptr, &shared_moment, "", PGC_SUSET, GUC_NO_SHOW_ALL | GUC_DISALLOW_IN_FILE,
                             nullptr, nullptr, nullptr);
  RegisterXactCallback([](XactEvent, void*) { statements.clear(); }, nullptr);
  next_executor = std::exchange(ExecutorRun_hook, static_cast<ExecutorRun_hook_type>(run_executor));
}

}  // namespace ibeet::pg
