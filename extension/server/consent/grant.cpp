// ibeet_grant. Holding a trapdoor is what entitles a caller to it.
//
// A grant replaces the row of the one before. Where another transaction has that row, it does not wait: it
// leaves a mark for the row, and stores a spare one.
#include "server/barring/barred.h"
#include "server/base/roles.h"
#include "server/base/table_change.h"
#include "server/base/times.h"
#include "server/consent/consent_entries.h"
#include "server/consent/consent_tables.h"
#include "server/consent/limited_keys.h"

namespace ibeet::pg {
namespace {

enum Argument { kTrapdoor, kGrantee, kValidUntil };

// Checks the role, and takes the locks against bars and against a change of its study.
const NameData& grantee_of(FunctionCallInfo fcinfo) {
  const NameData& grantee = *PG_GETARG_NAME(kGrantee);
  role_named(grantee);
  hold_off_bars();
  study_lock(grantee, ShareLock).take();
  return grantee;
}

// Only from `claim` to the insert, during which its holder waits for nothing.
NamedLock insert_lock(const NameData& grantee) { return {kIdentityGrants.table, grantee, ExclusiveLock}; }

// Whether a row with this key can be written without waiting.
bool claim(Index index, std::initializer_list<KeyField> key) {
  SnapshotData with_uncommitted;
  InitDirtySnapshot(with_uncommitted);
  bool is_free = true;
  scan(index, &with_uncommitted, key, [&](const Row& row) {
    // The scan sets it for another's new row.
    return is_free = !TransactionIdIsValid(with_uncommitted.xmin) && row.try_lock(true);
  });
  return is_free;
}

// The columns that both kinds of consent have.
struct NewConsent {
  NewConsent(const std::optional<CapsuleKeys>& study, ByteView given) {
    (study ? sealed : trapdoor) = study ? seal(*study, given) : given;
  }

  Parameter trapdoor{BYTEAOID, std::nullopt};
  Parameter sealed{BYTEAOID, std::nullopt};
};

// After any mark, whatever the clock says.
TimestampTz time_of_grant(const NameData& grantee, const RecipientId& owner, ByteView subject) {
  return std::max(GetCurrentTimestamp(), revoked_at(HeldSnapshot::latest(), grantee, owner, subject) + 1);
}

void end_rows_in_the_way(const NameData& grantee, const RecipientId& owner, ByteView subject) {
  leave_mark(grantee, owner, subject, time_of_grant(grantee, owner, subject));
}

// The spare of a whole consent is a standing one with no limits.
void grant_spare(const NameData& grantee, const Trapdoor& trapdoor, TimestampTz valid_until) {
  const Owner& owner = trapdoor.owner();
  end_rows_in_the_way(grantee, owner.recipient, kWholeConsent);
  const Consent consent = Consent::create({.recipient = owner.recipient,
                                           .role = NameStr(grantee),
                                           .until = expiry_of(valid_until),
                                           .is_standing = true});
  const ConsentId id = store_limited_grant(grantee, owner.authority, consent,
                                           time_of_grant(grantee, owner.recipient, kWholeConsent));
  const ByteView bytes = trapdoor.expose_secret_bytes();
  store_keys(grantee, owner.recipient, id, kAllCapsules, std::array{SecretBytes(bytes.begin(), bytes.end())});
  erase_ended(grantee, owner.recipient);
  Entry replaced("end", grantee, owner.recipient);
  replaced.set(Entry::kKind, bytes_of("whole"));
  append(replaced.stamp());
  journal_limited_grant(grantee, owner.recipient, id);
}

// Her whole consents in the table of limited ones. False if one stays, or another transaction is adding one.
bool erase_spares(const NameData& grantee, const RecipientId& owner) {
  if (!may_have_row(kLimitedGrants, {grantee, owner})) return true;
  const auto is_whole = [](const LimitedGrant& grant) {
    return std::ranges::equal(grant.subject(), kWholeConsent);
  };
  for (const LimitedGrant& grant : limited_grants_of(grantee, owner, HeldSnapshot::latest())) {
    if (!is_whole(grant)) continue;
    if (grant.parts_in_force() != 0) append(end_entry(grantee, grant).stamp());
    try_erase_rows(kLimitedGrants, {grantee, owner, grant.id});
    try_erase_rows(kLimitedKeys, {grantee, owner, grant.id});
  }
  SnapshotData with_uncommitted;
  InitDirtySnapshot(with_uncommitted);
  return std::ranges::none_of(limited_grants_of(grantee, owner, &with_uncommitted), is_whole);
}

// Once the row is stored, so that a revocation with a later entry has seen it.
void note_grant(Index index, std::initializer_list<KeyField> key, std::vector<Entry>& entries) {
  scan(index, SnapshotSelf, key, [&entries](const Row& consent) {
    entries.push_back(entry_of("grant", consent).stamp());
    return false;
  });
}

// One statement for them all, since starting one costs as much as sealing a trapdoor.
void grant_identities(FunctionCallInfo fcinfo, std::span<const std::optional<Datum>> trapdoors) {
  std::map<RecipientId, Datum> given;
  for (const std::optional<Datum>& trapdoor : trapdoors) {
    if (!trapdoor) throw SqlError{ERRCODE_NULL_VALUE_NOT_ALLOWED, "a trapdoor must not be NULL"};
    given.try_emplace(proven_owner(object_of<Trapdoor>(*trapdoor)), *trapdoor);
  }
  if (given.empty()) return;
  const NameData& grantee = grantee_of(fcinfo);
  const std::optional<CapsuleKeys> study = seal_of(grantee);
  const bool has_place_for_spares = has_release_1_2();

  for (const auto& [owner, trapdoor] : given) {
    if (is_barred(owner)) throw_barred();
    open_journal(grantee, owner);
  }

  std::vector<Parameter> owners, clear, sealed, times;
  insert_lock(grantee).take();
  for (const auto& [owner, trapdoor] : given) {
    if (has_place_for_spares && !(claim(kIdentityGrants, {owner, grantee}) && erase_spares(grantee, owner))) {
      grant_spare(grantee, object_of<Trapdoor>(trapdoor), PG_GETARG_TIMESTAMPTZ(kValidUntil));
      continue;
    }
    const NewConsent row(study, varlena_bytes(trapdoor));
    owners.emplace_back(owner);
    clear.push_back(row.trapdoor);
    sealed.push_back(row.sealed);
    times.push_back(Parameter::time(time_of_grant(grantee, owner, kWholeConsent)));
  }
  // Until the extension is updated, the insert may wait for a row.
  if (!has_place_for_spares) insert_lock(grantee).release();
  static TableChange upsert("identity_grants", R"(
    INSERT INTO ibeet_data.identity_grants (recipient, grantee, valid_until, trapdoor, sealed, granted_by, granted_at)
    SELECT unnest($1), $2, $3, unnest($4), unnest($5), $6, unnest($7) ON CONFLICT (recipient, grantee) DO UPDATE
    SET (valid_until, trapdoor, sealed, granted_by, granted_at) =
        ($3, excluded.trapdoor, excluded.sealed, $6, excluded.granted_at))");
  if (!owners.empty()) {
    upsert.run({Parameter::array(owners), grantee, Parameter::time(PG_GETARG_TIMESTAMPTZ(kValidUntil)),
                Parameter::array(clear), Parameter::array(sealed), acting_role(), Parameter::array(times)});
  }
  if (!has_place_for_spares) return;
  std::vector<Entry> entries;
  for (const Parameter& owner : owners)
    note_grant(kIdentityGrants, {varlena_bytes(owner.value.value()), grantee}, entries);
  append(entries);
  insert_lock(grantee).release();
}

}  // namespace

IBEET_FUNCTION(ibeet_grant_type1) {
  begin_change_of_consent(fcinfo, "ibeet_grant()", "trapdoor, grantee and valid_until");
  grant_identities(fcinfo, std::array{std::optional(PG_GETARG_DATUM(kTrapdoor))});
  PG_RETURN_VOID();
}

IBEET_FUNCTION(ibeet_grant_all) {
  begin_change_of_consent(fcinfo, "ibeet_grant_all()", "trapdoors, grantee and valid_until");
  require_execute(fcinfo, "ibeet_grant", "ibeet_trapdoor");
  grant_identities(fcinfo, elements_of(PG_GETARG_DATUM(kTrapdoor)));
  PG_RETURN_VOID();
}

IBEET_FUNCTION(ibeet_grant_type2) {
  begin_change_of_consent(fcinfo, "ibeet_grant()", "trapdoor, grantee and valid_until");
  const auto trapdoor = object_of<ValueTrapdoor>(PG_GETARG_DATUM(kTrapdoor));
  const RecipientId owner = trapdoor.recipient();
  const ByteView hash = hash_of_trapdoor(PG_GETARG_DATUM(kTrapdoor));
  const NameData& grantee = grantee_of(fcinfo);
  if (is_barred(owner)) throw_barred();
  open_journal(grantee, owner);
  const NewConsent row(seal_of(grantee), trapdoor.expose_secret_bytes());
  const NameData giver = acting_role();
  // Anyone can write any owner's name on a value trapdoor, so someone must answer for it.
  bool is_vouched =
      call([] { return superuser(); }) ||
      (GetUserId() == GetOuterUserId() && has_row(kIdentityGrantsBy, HeldSnapshot::latest(), {giver, owner}));

  insert_lock(grantee).take();
  bool is_free = claim(kValueGrants, {trapdoor.capsule_id(), trapdoor.nonce(), grantee, hash});
  SnapshotData with_uncommitted;
  InitDirtySnapshot(with_uncommitted);
  scan(kValueGrants, &with_uncommitted, {trapdoor.capsule_id(), trapdoor.nonce(), grantee},
       [&](const Row& old) {
         if (!std::ranges::equal(subject_of(old), hash)) return true;
         if (TransactionIdIsValid(with_uncommitted.xmin)) {
           is_free = false;
           return true;
         }
         is_vouched |= DatumGetBool(old["is_vouched"]);
         if (old.bytes("trapdoor_hash").size() > hash.size()) is_free &= old.try_erase();
         return true;
       });
  Bytes key(hash.begin(), hash.end());
  if (!is_free) {
    end_rows_in_the_way(grantee, owner, hash);
    std::ranges::copy(random_id(), std::back_inserter(key));
  }
  static TableChange upsert("value_grants", R"(
    INSERT INTO ibeet_data.value_grants (recipient, grantee, valid_until, trapdoor, sealed, granted_by, granted_at,
                                         capsule_id, nonce, trapdoor_hash, is_vouched)
    VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
    ON CONFLICT (capsule_id, nonce, grantee, trapdoor_hash) DO UPDATE
    SET (valid_until, trapdoor, sealed, granted_by, granted_at, is_vouched) =
        ($3, excluded.trapdoor, excluded.sealed, $6, $7, $11))");
  upsert.run({owner,
              grantee,
              Parameter::time(PG_GETARG_TIMESTAMPTZ(kValidUntil)),
              row.trapdoor,
              row.sealed,
              giver,
              Parameter::time(time_of_grant(grantee, owner, hash)),
              trapdoor.capsule_id(),
              trapdoor.nonce(),
              ByteView(key),
              {BOOLOID, BoolGetDatum(is_vouched)}});
  std::vector<Entry> entries;
  note_grant(kValueGrants, {trapdoor.capsule_id(), trapdoor.nonce(), grantee, ByteView(key)}, entries);
  append(entries);
  insert_lock(grantee).release();
  PG_RETURN_VOID();
}

}  // namespace ibeet::pg
