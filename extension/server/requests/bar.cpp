// What the database's owner does with the barred identities: ibeet_bar, ibeet_await_writers, ibeet_barred and
// ibeet_consents_of.
#include "server/barring/barred.h"
#include "server/base/table_change.h"
#include "server/consent/consent_entries.h"
#include "server/consent/consent_tables.h"
#include "server/consent/kept_openings.h"
#include "server/consent/limited_keys.h"
#include "server/consent/revoke.h"
#include "server/requests/challenges.h"

namespace ibeet::pg {
namespace {

enum Argument { kRecipient, kReason, kBarredAt, kSuccessor };

void require_administrator(const char* function) {
  if (call([] { return has_privs_of_role(GetUserId(), ROLE_PG_DATABASE_OWNER); })) return;
  throw SqlError{ERRCODE_INSUFFICIENT_PRIVILEGE, std::string("permission denied for ") + function,
                 "It takes the owner of the database."};
}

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

void store_successor(const RecipientId& owner, const RecipientId& successor) {
  if (successor == owner)
    throw SqlError{ERRCODE_INVALID_PARAMETER_VALUE, "an identity cannot succeed itself"};
  static TableChange update(
      "barred", "UPDATE ibeet_data.barred SET successor = $2 WHERE recipient = $1 AND successor IS NULL");
  update.run({owner, successor});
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

  hold_off_consents();
  if (store_bar(owner, PG_GETARG_DATUM(kReason),
                PG_ARGISNULL(kBarredAt) ? GetCurrentTimestamp() : PG_GETARG_TIMESTAMPTZ(kBarredAt))) {
    append(Entry(event, kNoRole, owner).stamp());
  }
  if (!PG_ARGISNULL(kSuccessor)) store_successor(owner, recipient_in(fcinfo, kSuccessor));
  ConsentReply counts;
  const HeldSnapshot snapshot = HeldSnapshot::latest();
  for (const NameData& role : roles_with_consents(snapshot)) {
    const ScratchMemory memory;
    if (!has_rows(role, owner, snapshot)) continue;
    open_journal(role, owner);
    const uint64_t before = counts.ended;
    end_consents(role, owner, {}, counts);
    if (counts.ended != before) append(Entry(event, role, owner).stamp());
  }
  erase_challenges_of(owner);
  PG_RETURN_INT64(static_cast<int64>(counts.ended));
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
    int64 count = 0;
    for_each_consent_entry("grant", role, owner, GetActiveSnapshot(), [&count](Entry&) { ++count; });
    if (count != 0) result.add({NameGetDatum(&role), Int64GetDatum(count)});
  }
  return 0;
}

}  // namespace ibeet::pg
