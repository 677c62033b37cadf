// What the database's owner does with the barred identities: ibeet_bar, ibeet_await_writers, ibeet_barred and
// ibeet_consents_of.
#include "server/barring/barred.h"
#include "server/base/replication.h"
#include "server/base/table_change.h"
#include "server/columns/stored_values.h"
#include "server/consent/consent_entries.h"
#include "server/consent/consent_tables.h"
#include "server/consent/kept_openings.h"
#include "server/consent/limited_keys.h"
#include "server/consent/revoke.h"
#include "server/requests/challenges.h"

namespace ibeet::pg {
namespace {

enum Argument { kRecipient, kReason, kBarredAt, kSuccessor };

RecipientId recipient_in(FunctionCallInfo fcinfo, Argument argument = kRecipient) {
  const ByteView given = PG_ARGISNULL(argument) ? ByteView() : varlena_bytes(PG_GETARG_DATUM(argument));
  if (given.size() == sizeof(RecipientId)) return id_in<RecipientId>(given);
  throw SqlError{ERRCODE_INVALID_PARAMETER_VALUE, "a recipient id has 32 bytes",
                 "ibeet_recipient(params, identity) gives it."};
}

// False if that changes nothing.
bool store_bar(const RecipientId& owner, Datum reason, TimestampTz time) {
  static TableChange upsert("barred", R"(
    INSERT INTO ibeet_data.barred (recipient, reason, barred_at) VALUES ($1, $2, $3)
    ON CONFLICT (recipient) DO UPDATE SET reason = $2 WHERE barred.reason = 'moved' AND $2 = 'erased')");
  return upsert.run({owner, {TEXTOID, reason}, Parameter::time(time)}) != 0;
}

// The list of erasures has four digits for a year.
TimestampTz time_of_bar(FunctionCallInfo fcinfo) {
  if (PG_ARGISNULL(kBarredAt)) return GetCurrentTimestamp();
  const auto start_of = [](int year) { return (date2j(year, 1, 1) - POSTGRES_EPOCH_JDATE) * USECS_PER_DAY; };
  const TimestampTz time = PG_GETARG_TIMESTAMPTZ(kBarredAt);
  if (time >= start_of(1) && time < start_of(10'000)) return time;
  throw SqlError{ERRCODE_INVALID_PARAMETER_VALUE, "the time of a bar must be in the years 1 to 9999"};
}

void store_successor(const RecipientId& owner, const RecipientId& successor) {
  if (successor == owner)
    throw SqlError{ERRCODE_INVALID_PARAMETER_VALUE, "an identity cannot succeed itself"};
  static TableChange update(
      "barred", "UPDATE ibeet_data.barred SET successor = $2 WHERE recipient = $1 AND successor IS NULL");
  update.run({owner, successor});
}

// The end of her moves. Empty if she was never moved, or was erased since.
std::optional<RecipientId> identity_today(const RecipientId& owner) {
  std::set<RecipientId> seen;
  std::optional<RecipientId> next = owner;
  while (next && is_barred(*next)) {
    const RecipientId last = *std::exchange(next, std::nullopt);
    if (!seen.insert(last).second) break;
    scan(kBarred, SnapshotSelf, {last}, [&next](const Row& bar) {
      if (bar.find("successor")) next = bar.id<RecipientId>("successor");
      return false;
    });
  }
  return next;
}

// With their own dates, so that they outrank just the forms that they did. Those under way count too.
void pass_withdrawals_on(const RecipientId& owner, const RecipientId& successor) {
  SnapshotData with_uncommitted;
  InitDirtySnapshot(with_uncommitted);
  for (const NameData& role : names_in(kWithdrawals, "grantee", &with_uncommitted)) {
    for (const Withdrawal& old : withdrawals_of(role, owner, &with_uncommitted)) {
      const ScratchMemory memory;
      const auto is_as_strong = [&old](const Withdrawal& other) {
        return (other.scopes.empty() || other.scopes == old.scopes) &&
               other.withdrawn_at >= old.withdrawn_at && other.outranks >= old.outranks;
      };
      if (std::ranges::any_of(withdrawals_of(role, successor, SnapshotSelf), is_as_strong)) continue;
      open_journal(role, successor);
      Entry entry = withdrawal_entry(role, successor, old.scopes);
      entry.set(Entry::kKind, bytes_of("limited"));
      set_dates(entry, record_withdrawal(role, successor, old));
      append(entry.stamp());
      if (!erase_ended(role, successor)) warn_of_locked_row();
    }
  }
}

bool has_rows(const NameData& role, const RecipientId& owner, Snapshot snapshot) {
  return has_row(kIdentityGrants, snapshot, {owner, role}) ||
         has_row(kValueGrantsOfOwner, snapshot, {owner, role}) ||
         std::ranges::any_of(std::array{kLimitedGrants, kLimitedKeys, kOpeningsOfOwner}, [&](Index index) {
           return has_row(index, snapshot, {role, owner});
         });
}

}  // namespace

IBEET_FUNCTION(ibeet_bar) {
  require_administrator("ibeet_bar()");
  require_changeable_consent("ibeet_bar()");
  const RecipientId owner = recipient_in(fcinfo);
  const std::string_view reason =
      PG_ARGISNULL(kReason) ? "" : text_of(varlena_bytes(PG_GETARG_DATUM(kReason)));
  if (reason != "erased" && reason != "moved")
    throw SqlError{ERRCODE_INVALID_PARAMETER_VALUE, "the reason must be 'erased' or 'moved'"};
  const std::string_view event = reason == "erased" ? "erasure" : "move";

  // The publisher's own row would stop the subscription, and with it all later revocations.
  if (is_subscribed(kBarred.table) && !is_barred(owner)) {
    throw SqlError{ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE, "the barred identities come from a publisher",
                   "Erase or move her on the publisher first."};
  }
  hold_off_consents();
  if (store_bar(owner, PG_GETARG_DATUM(kReason), time_of_bar(fcinfo)))
    append(Entry(event, kNoRole, owner).stamp());
  if (!PG_ARGISNULL(kSuccessor)) store_successor(owner, recipient_in(fcinfo, kSuccessor));
  if (const std::optional<RecipientId> successor = identity_today(owner))
    pass_withdrawals_on(owner, *successor);
  uint64_t total = 0;
  const HeldSnapshot snapshot = HeldSnapshot::latest();
  for (const NameData& role : roles_with_consents(snapshot)) {
    const ScratchMemory memory;
    if (!has_rows(role, owner, snapshot)) continue;
    open_journal(role, owner);
    const uint64_t ended = end_consents(role, owner);
    if (ended != 0) append(Entry(event, role, owner).stamp());
    total += ended;
  }
  erase_challenges_of(owner);
  PG_RETURN_INT64(static_cast<int64>(total));
}

IBEET_FUNCTION(ibeet_await_writers) {
  require_administrator("ibeet_await_writers()");
  await_writers();
  PG_RETURN_VOID();
}

IBEET_FUNCTION(ibeet_barred) {
  require_administrator("ibeet_barred()");
  const ResultRows result(fcinfo);
  scan(kBarred, GetActiveSnapshot(), {}, [&result](const Row& bar) {
    result.add({bar["recipient"], bar["reason"], bar["barred_at"], bar.find("successor")});
    return true;
  });
  return 0;
}

IBEET_FUNCTION(ibeet_consents_of) {
  require_administrator("ibeet_consents_of()");
  const RecipientId owner = recipient_in(fcinfo);
  const ResultRows result(fcinfo);
  for (const NameData& role : roles_with_consents(GetActiveSnapshot())) {
    if (!has_rows(role, owner, GetActiveSnapshot())) continue;
    int64 count = 0;
    for_each_consent_entry("grant", role, owner, GetActiveSnapshot(), [&count](Entry&) { ++count; });
    result.add({NameGetDatum(&role), Int64GetDatum(count)});
  }
  return 0;
}

}  // namespace ibeet::pg
