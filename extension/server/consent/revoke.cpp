// ibeet_revoke, and what a request to withdraw shares with it.
#include "server/consent/revoke.h"

#include "glue/once.h"
#include "server/barring/barred.h"
#include "server/base/roles.h"
#include "server/base/times.h"
#include "server/consent/consent_entries.h"
#include "server/consent/consent_tables.h"
#include "server/consent/kept_openings.h"
#include "server/consent/limited_keys.h"

namespace ibeet::pg {
namespace {

enum Argument { kTrapdoor, kGrantee };

// Ends consents that handed over a trapdoor. Its entry is stamped once it is made and before it ends any, so
// a grant with a later entry can end only by the mark.
class Revocation {
 public:
  Revocation(const NameData& grantee, const RecipientId& recipient, ByteView subject)
      : grantee_(grantee), recipient_(recipient), subject_(subject) {}

  void end_all(Index index, std::initializer_list<KeyField> key) {
    const auto for_each = [&](Snapshot snapshot, const auto& visit) {
      scan(index, snapshot, key, [&](const Row& consent) {
        const ScratchMemory memory;
        if (subject_.empty() || std::ranges::equal(subject_, subject_of(consent))) visit(consent);
        return true;
      });
    };
    const auto note_locked = [this](const Row& consent) {
      newest_locked_ = std::max(newest_locked_, std::optional(DatumGetTimestampTz(consent["granted_at"])));
    };
    for_each(snapshot_, [&](const Row& consent) {
      if (!is_revoked(consent, snapshot_)) ++ended_;
      if (!consent.try_erase()) note_locked(consent);
    });
    // A grant that has not committed yet came first, and ends too.
    SnapshotData with_uncommitted;
    InitDirtySnapshot(with_uncommitted);
    for_each(&with_uncommitted, note_locked);
  }

  void end_all_kinds() {
    end_all(kIdentityGrants, {recipient_, grantee_});
    end_all(kValueGrantsOfOwner, {recipient_, grantee_});
    try_erase_rows(kOpeningsOfOwner, {grantee_, recipient_});
  }

  // If a row stays, the time of the mark that ends it.
  std::optional<Datum> finish() const {
    if (newest_locked_) {
      const TimestampTz time = std::max(GetCurrentTimestamp(), *newest_locked_);
      leave_mark(grantee_, recipient_, subject_, time);
      return TimestampTzGetDatum(time);
    }
    // The rows that older marks were for are gone.
    scan(kRevocations, snapshot_, {grantee_, recipient_, subject_}, [](const Row& mark) {
      mark.try_erase();
      return true;
    });
    return std::nullopt;
  }

  uint64_t ended() const { return ended_; }

 private:
  NameData grantee_;
  RecipientId recipient_;
  ByteView subject_;
  HeldSnapshot snapshot_ = HeldSnapshot::latest();
  uint64_t ended_ = 0;
  std::optional<TimestampTz> newest_locked_;
};

// False if a row stays.
bool withdraw_limited(const NameData& grantee, const RecipientId& owner, std::span<const ScopeId> scopes,
                      Entry& entry, ConsentReply& reply) {
  Withdrawal withdrawal{{scopes.begin(), scopes.end()},
                        GetCurrentTimestamp(),
                        std::max(utc_today(), call([] { return GetSQLCurrentDate(); }))};
  for (const LimitedGrant& grant : limited_grants_of(grantee, owner, HeldSnapshot::latest())) {
    // Whatever stands now ends, however it is dated.
    withdrawal.withdrawn_at = std::max(withdrawal.withdrawn_at, grant.granted_at);
    if (const auto signed_on = grant.terms().signed_on)
      withdrawal.outranks = std::max(withdrawal.outranks, date_of(*signed_on));
    bool is_touched = false;
    for (size_t part = 0; part < grant.terms().parts(); ++part)
      is_touched |= grant.is_in_force[part] && withdrawal.covers(grant.scope_of(part));
    reply.ended += is_touched ? 1 : 0;
    reply.ended_whole += is_touched && grant.scopes.empty() ? 1 : 0;
  }
  set_dates(entry, record_withdrawal(grantee, owner, std::move(withdrawal)));
  return erase_ended(grantee, owner);
}

// Not an error: a dropped role's consents must stay revocable, also many in one statement.
void warn_if_misspelt(const NameData& grantee) {
  static OnceInAStatement warning;
  if (call([&grantee] { return get_role_oid(NameStr(grantee), true); }) != InvalidOid || !warning.is_due())
    return;
  warn({ERRCODE_UNDEFINED_OBJECT,
        describe_role(grantee) + " does not exist, and has no such consent to withdraw",
        "If its name is misspelt, the consent still stands."});
}

}  // namespace

void end_limited(const NameData& grantee, const LimitedGrant& grant) {
  const RecipientId& owner = grant.terms().recipient;
  if (!try_erase_rows(kLimitedGrants, {grantee, owner, grant.id}))
    leave_mark(grantee, owner, grant.subject(), std::max(GetCurrentTimestamp(), grant.granted_at));
}

uint64_t end_consents(const NameData& grantee, const RecipientId& owner) {
  Revocation revocation(grantee, owner, kAllTrapdoors);
  revocation.end_all_kinds();
  uint64_t ended = revocation.ended();
  for (const LimitedGrant& grant : limited_grants_of(grantee, owner, HeldSnapshot::latest())) {
    ended += grant.parts_in_force() != 0 ? 1 : 0;
    end_limited(grantee, grant);
  }
  const bool is_limited_erased = erase_ended(grantee, owner);
  if (revocation.finish() || !is_limited_erased) warn_of_locked_row();
  return ended;
}

void withdraw(const NameData& grantee, const RecipientId& owner, std::span<const ScopeId> scopes,
              ConsentReply& reply) {
  if (is_barred(owner)) return;
  open_journal(grantee, owner);
  Revocation revocation(grantee, owner, kAllTrapdoors);
  Entry entry = withdrawal_entry(grantee, owner, scopes).stamp();
  revocation.end_all_kinds();
  reply.ended += revocation.ended();
  reply.ended_whole += revocation.ended();
  const bool is_limited_erased = !has_release_1_2() || withdraw_limited(grantee, owner, scopes, entry, reply);
  entry[Entry::kOvertakes] = revocation.finish();
  append(entry);
  if (entry[Entry::kOvertakes] || !is_limited_erased) warn_of_locked_row();
  if (reply.ended == 0) warn_if_misspelt(grantee);
}

IBEET_FUNCTION(ibeet_revoke_type1) {
  begin_change_of_consent(fcinfo, "ibeet_revoke()", "trapdoor and grantee");
  ConsentReply reply;
  withdraw(*PG_GETARG_NAME(kGrantee), proven_owner(object_of<Trapdoor>(PG_GETARG_DATUM(kTrapdoor))), {},
           reply);
  PG_RETURN_INT64(static_cast<int64>(reply.ended));
}

IBEET_FUNCTION(ibeet_revoke_type2) {
  begin_change_of_consent(fcinfo, "ibeet_revoke()", "trapdoor and grantee");
  const NameData& grantee = *PG_GETARG_NAME(kGrantee);
  const auto trapdoor = object_of<ValueTrapdoor>(PG_GETARG_DATUM(kTrapdoor));
  const RecipientId owner = trapdoor.recipient();
  const ByteView hash = hash_of_trapdoor(PG_GETARG_DATUM(kTrapdoor));
  open_journal(grantee, owner);
  Revocation revocation(grantee, owner, hash);
  Entry entry = withdrawal_entry(grantee, owner, {}).stamp();
  revocation.end_all(kValueGrants, {trapdoor.capsule_id(), trapdoor.nonce(), grantee});
  entry[Entry::kOvertakes] = revocation.finish();
  const bool is_erased = !entry[Entry::kOvertakes];
  if (!is_erased) warn_of_locked_row();
  // Anyone can make a value trapdoor up, so one that ends nothing leaves no entry in her name.
  if (revocation.ended() != 0 || !is_erased) {
    entry.set(Entry::kKind, bytes_of("value"));
    entry.set(Entry::kConsentId, hash);
    entry.set(Entry::kCapsuleId, trapdoor.capsule_id());
    entry.set(Entry::kNonce, trapdoor.nonce());
    append(entry);
  }
  if (revocation.ended() == 0) warn_if_misspelt(grantee);
  PG_RETURN_INT64(static_cast<int64>(revocation.ended()));
}

}  // namespace ibeet::pg
