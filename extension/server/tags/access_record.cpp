#include "server/tags/access_record.h"

#include "server/base/roles.h"
#include "server/consent/consent_tables.h"
#include "server/journal/journal.h"

namespace ibeet::pg {
namespace {

constexpr std::string_view kOn = "recording on";
constexpr std::string_view kOff = "recording off";

bool is_recording() {
  bool is_on = false;
  const auto read = [&is_on](const Row& newest) {
    is_on = text_of(newest.bytes("event")) == kOn;
    return false;
  };
  if (has_release_1_2()) scan(kJournal, SnapshotSelf, {kNoRole, kNoOwner}, read, BackwardScanDirection);
  return is_on;
}

// Plain bytes, since it is written when the transaction may have failed, and can be in shared memory.
struct Tally {
  // False, with nothing changed, if they might not fit.
  bool add(const Tally& other) {
    if (other.study_count == 0) return true;
    if (study_count + other.study_count > studies.size()) return false;
    for (const NameData& study : std::span(other.studies).first(other.study_count)) add(study);
    user = other.user;
    database = other.database;
    tags += other.tags;
    return true;
  }

  void add(const NameData& study) {
    if (std::ranges::count(std::span(studies).first(study_count), text_of_name(study), text_of_name) == 0)
      studies[study_count++] = study;
  }

  void clear() { tags = study_count = 0; }

  uint64_t tags;
  size_t study_count;
  std::array<NameData, 64> studies;
  NameData user;
  NameData database;
};

struct WorkersTally {
  slock_t lock;
  Tally tally;
};

Tally tally{};
uint64_t line_number = 1;
WorkersTally* of_workers = nullptr;  // a leader's lasts as long as its session

// Settings are the one state of an extension that PostgreSQL copies to parallel workers.
constexpr const char* kSetting = "ibeet.leader_tally";
char* leaders_handle = nullptr;

// PostgreSQL's errors pass through these, so they hold nothing that has a destructor.

void write_line(Tally& line) {
  if (line.study_count == 0) return;
  StringInfoData text;
  initStringInfo(&text);
  appendStringInfo(&text, "{\"tags\": " UINT64_FORMAT ", \"user\": ", static_cast<uint64>(line.tags));
  escape_json(&text, NameStr(line.user));
  appendStringInfoString(&text, ", \"database\": ");
  escape_json(&text, NameStr(line.database));
  for (size_t i = 0; i < line.study_count; ++i) {
    appendStringInfoString(&text, i == 0 ? ", \"studies\": [" : ", ");
    escape_json(&text, NameStr(line.studies[i]));
  }
  line.clear();
  // A report ends by looking for a cancel. HOLD_INTERRUPTS() is not clean C++20.
  InterruptHoldoffCount = InterruptHoldoffCount + 1;
  const int level = std::exchange(log_min_messages, std::min(log_min_messages, LOG));
  ereport(LOG_SERVER_ONLY, errmsg_internal("ibeet access: %s]}", text.data), errhidestmt(true),
          errhidecontext(true));
  log_min_messages = level;
  InterruptHoldoffCount = InterruptHoldoffCount - 1;
  pfree(text.data);
}

// A leader's workers have ended by now. One that has no way to its leader writes a line of its own.
void finish_line() {
  ++line_number;
  if (of_workers != nullptr && IsParallelWorker()) {
    SpinLockAcquire(&of_workers->lock);
    const bool has_fit = of_workers->tally.add(tally);
    SpinLockRelease(&of_workers->lock);
    if (has_fit) tally.clear();
  } else if (of_workers != nullptr && !IsInParallelMode()) {
    tally.add(of_workers->tally) ? of_workers->tally.clear() : write_line(of_workers->tally);
  }
  write_line(tally);
}

// For what fails, or runs outside the executor, in a transaction that stays open. PostgreSQL resets this
// context after each of the client's messages.
void finish_line_after_message() {
  static MemoryContextCallback callback{};
  if (MessageContext == nullptr || callback.func != nullptr) return;
  callback.func = [](void*) {
    callback.func = nullptr;
    finish_line();
  };
  MemoryContextRegisterResetCallback(MessageContext, &callback);
}

void await_workers() {
  static std::array<char, 16> handle;
  if (of_workers == nullptr) {
    dsm_segment* segment = dsm_create(sizeof(WorkersTally), 0);
    dsm_pin_mapping(segment);
    of_workers = new (dsm_segment_address(segment)) WorkersTally{};
    SpinLockInit(&of_workers->lock);
    snprintf(handle.data(), handle.size(), "%u", dsm_segment_handle(segment));
  }
  set_config_option(kSetting, handle.data(), PGC_SUSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
  finish_line_after_message();
}

void join_leader() {
  if (!IsParallelWorker() || of_workers != nullptr || *leaders_handle == '\0') return;
  dsm_segment* segment = dsm_attach(static_cast<dsm_handle>(strtoul(leaders_handle, nullptr, 10)));
  if (segment == nullptr) return;
  dsm_pin_mapping(segment);
  of_workers = static_cast<WorkersTally*>(dsm_segment_address(segment));
}

ExecutorRun_hook_type next_run = nullptr;
int depth = 0;

template <class... Arguments>
void run_executor(QueryDesc* query, Arguments... arguments) {
  const int settings = query->plannedstmt->parallelModeNeeded && !IsInParallelMode() ? NewGUCNestLevel() : 0;
  if (settings != 0) await_workers();
  ++depth;
  PG_TRY();
  { (next_run != nullptr ? next_run : standard_ExecutorRun)(query, arguments...); }
  PG_FINALLY();
  { --depth; }
  PG_END_TRY();
  if (settings != 0) AtEOXact_GUC(true, settings);
  if (depth == 0) finish_line();
}

// These may still fail, and at a session's end they come after its workers'.
void on_transaction_event(XactEvent event, void* /*argument*/) {
  if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE || event == XACT_EVENT_ABORT ||
      event == XACT_EVENT_PARALLEL_PRE_COMMIT || event == XACT_EVENT_PARALLEL_ABORT) {
    finish_line();
  }
}

}  // namespace

std::optional<AccessRecord> AccessRecord::of(std::span<const Grantee> grantees, Snapshot snapshot) {
  if (!is_recording()) return std::nullopt;
  AccessRecord record;
  for (const Grantee& grantee : grantees) {
    if ((grantee.has_identity_grants || grantee.has_value_grants || grantee.has_limited_grants) &&
        (grantee.study_key || !has_row(kStudies, snapshot, {grantee.role}))) {
      record.studies_.push_back(grantee.role);
    }
  }
  if (record.studies_.empty()) return std::nullopt;
  call([&record] {
    namestrcpy(&record.user_, GetUserNameFromId(GetSessionUserId(), false));
    namestrcpy(&record.database_, get_database_name(MyDatabaseId));
    join_leader();
  });
  return record;
}

void AccessRecord::begin() {
  if (noted_in_line_ == line_number) return;
  call([this] {
    for (const NameData& study : studies_) {
      if (tally.study_count == tally.studies.size()) write_line(tally);
      tally.user = user_;
      tally.database = database_;
      tally.add(study);
    }
    finish_line_after_message();
  });
  noted_in_line_ = line_number;
}

void AccessRecord::count_tag() { ++tally.tags; }

void install_access_record() {
  DefineCustomStringVariable(kSetting, "Internal: where parallel workers count the tags that they open.",
                             nullptr, &leaders_handle, "", PGC_SUSET, GUC_NO_SHOW_ALL | GUC_DISALLOW_IN_FILE,
                             nullptr, nullptr, nullptr);
  RegisterXactCallback(on_transaction_event, nullptr);
  next_run = std::exchange(ExecutorRun_hook, static_cast<ExecutorRun_hook_type>(run_executor));
}

IBEET_FUNCTION(ibeet_record_access) {
  if (!call([] { return superuser(); })) {
    throw SqlError{ERRCODE_INSUFFICIENT_PRIVILEGE, "permission denied for ibeet_record_access()",
                   "It takes a superuser."};
  }
  begin_change_of_consent(fcinfo, "ibeet_record_access()", "its argument");
  append(Entry(PG_GETARG_BOOL(0) ? kOn : kOff, kNoRole, kNoOwner).stamp());
  PG_RETURN_VOID();
}

IBEET_FUNCTION(ibeet_is_recording_access) { PG_RETURN_BOOL(is_recording()); }

}  // namespace ibeet::pg
