// ibeet_grant and ibeet_revoke. Holding a trapdoor is what entitles a caller to either.
#include "server/base/roles.h"
#include "server/base/table_change.h"
#include "server/consent/consent_tables.h"
#include "server/consent/kept_openings.h"
#include "server/sealing/sealing.h"

namespace ibeet::pg {
namespace {

enum Argument { kTrapdoor, kGrantee, kValidUntil };

// NULL is an error, so that no change of consent is skipped.
void begin_change(FunctionCallInfo fcinfo, const char* function, const char* arguments) {
  for (int i = 0; i < PG_NARGS(); ++i) {
    if (PG_ARGISNULL(i))
      throw SqlError{ERRCODE_NULL_VALUE_NOT_ALLOWED, std::string(arguments) + " must not be NULL"};
  }
  call([function] { PreventCommandIfReadOnly(function); });
  // ANALYZE and its kin run a table owner's code in another role's session, which would be named as the
  // giver.
  if (InSecurityRestrictedOperation()) {
    throw SqlError{ERRCODE_INSUFFICIENT_PRIVILEGE,
                   std::string("cannot execute ") + function + " within a security-restricted operation"};
  }
}

// Tester verifies the lattice equation, which is the proof of ownership.
RecipientId proven_owner(Datum trapdoor) { return Tester(object_of<Trapdoor>(trapdoor)).recipient(); }

// A value trapdoor cannot be verified. Its hash is part of the row's key, so a made-up one can neither
// replace nor revoke the real one.
ByteView hash_of(Datum trapdoor) {
  return varlena_bytes(call([trapdoor] { return DirectFunctionCall1(sha256_bytea, trapdoor); }));
}

// The columns that both kinds of consent have.
struct NewConsent {
  NewConsent(FunctionCallInfo fcinfo, Datum given, const RecipientId& recipient, ByteView trapdoor_hash)
      : grantee(*PG_GETARG_NAME(kGrantee)), valid_until(TIMESTAMPTZOID, PG_GETARG_DATUM(kValidUntil)) {
    role_named(grantee);
    lock_study(grantee, ShareLock);
    const ByteView bytes = varlena_bytes(given);
    if (const std::optional<Ciphertext> ciphertext = seal(grantee, bytes)) {
      sealed = ciphertext->bytes();
    } else {
      trapdoor = bytes;
    }
    // After any mark, whatever the clock says.
    granted_at =
        Parameter::time(std::max(GetCurrentTransactionStartTimestamp(),
                                 revoked_at(HeldSnapshot::latest(), grantee, recipient, trapdoor_hash) + 1));
  }

  const NameData& grantee;
  Parameter valid_until;
  Parameter trapdoor{BYTEAOID, std::nullopt};
  Parameter sealed{BYTEAOID, std::nullopt};
  NameData granted_by = acting_role();
  Parameter granted_at{TIMESTAMPTZOID, std::nullopt};
};

// Ends the consents that it is shown, and waits for no lock.
class Revocation {
 public:
  // With no hash, it is for all of the owner's consents.
  Revocation(const NameData& grantee, const RecipientId& recipient, ByteView trapdoor_hash)
      : grantee_(grantee), recipient_(recipient), trapdoor_hash_(trapdoor_hash) {}

  void end_all(Index index, std::initializer_list<KeyField> key) {
    scan(index, snapshot_, key, [this](const Row& consent) {
      const ScratchMemory memory;
      if (!is_revoked(consent, snapshot_)) ++withdrawn_;
      if (!try_erase_consent(consent)) {
        newest_locked_ = std::max(newest_locked_, std::optional(DatumGetTimestampTz(consent["granted_at"])));
      }
      return true;
    });
  }

  Datum finish() const {
    if (newest_locked_) {
      static TableChange mark("revocations",
                              "INSERT INTO ibeet_data.revocations (grantee, recipient, trapdoor_hash, "
                              "revoked_at) VALUES ($1, $2, $3, $4)");
      mark.run({grantee_, recipient_, trapdoor_hash_,
                Parameter::time(std::max(GetCurrentTimestamp(), *newest_locked_))});
      warn({ERRCODE_WARNING,
            "the consent is withdrawn, but another transaction keeps its row from being erased",
            "Revoke again later to erase it."});
    } else {
      // The rows that older marks were for are gone.
      scan(kRevocations, snapshot_, {grantee_, recipient_, trapdoor_hash_}, [](const Row& mark) {
        try_erase_mark(mark);
        return true;
      });
    }
    return Int64GetDatum(withdrawn_);
  }

 private:
  NameData grantee_;
  RecipientId recipient_;
  ByteView trapdoor_hash_;
  HeldSnapshot snapshot_ = HeldSnapshot::latest();
  int64 withdrawn_ = 0;
  std::optional<TimestampTz> newest_locked_;
};

// One statement for them all, since starting one costs as much as sealing a trapdoor.
void grant_identities(FunctionCallInfo fcinfo, std::span<const Datum> trapdoors) {
  std::map<RecipientId, NewConsent> rows;
  for (const Datum trapdoor : trapdoors) {
    const RecipientId owner = proven_owner(trapdoor);
    rows.try_emplace(owner, fcinfo, trapdoor, owner, ByteView());
  }
  if (rows.empty()) return;
  std::vector<Parameter> owners, clear, sealed, times;
  for (const auto& [owner, row] : rows) {
    owners.emplace_back(owner);
    clear.push_back(row.trapdoor);
    sealed.push_back(row.sealed);
    times.push_back(row.granted_at);
  }
  static TableChange upsert("identity_grants", R"(
    INSERT INTO ibeet_data.identity_grants (recipient, grantee, valid_until, trapdoor, sealed, granted_by, granted_at)
    SELECT unnest($1), $2, $3, unnest($4), unnest($5), $6, unnest($7) ON CONFLICT (recipient, grantee) DO UPDATE
    SET (valid_until, trapdoor, sealed, granted_by, granted_at) =
        ($3, excluded.trapdoor, excluded.sealed, $6, excluded.granted_at))");
  const NewConsent& any = rows.begin()->second;
  upsert.run({Parameter::array(owners), any.grantee, any.valid_until, Parameter::array(clear),
              Parameter::array(sealed), any.granted_by, Parameter::array(times)});
}

}  // namespace

IBEET_FUNCTION(ibeet_grant_type1) {
  begin_change(fcinfo, "ibeet_grant()", "trapdoor, grantee and valid_until");
  grant_identities(fcinfo, std::array{PG_GETARG_DATUM(kTrapdoor)});
  PG_RETURN_VOID();
}

IBEET_FUNCTION(ibeet_grant_all) {
  begin_change(fcinfo, "ibeet_grant_all()", "trapdoors, grantee and valid_until");
  require_execute(fcinfo, "ibeet_grant", "ibeet_trapdoor");
  Datum* trapdoors = nullptr;
  int count = 0;
  call([&] {
    ArrayType* array = PG_GETARG_ARRAYTYPE_P(kTrapdoor);
    // With no place for them, a NULL among the elements is an error.
    deconstruct_array(array, ARR_ELEMTYPE(array), -1, false, TYPALIGN_INT, &trapdoors, nullptr, &count);
  });
  grant_identities(fcinfo, {trapdoors, static_cast<size_t>(count)});
  PG_RETURN_VOID();
}

IBEET_FUNCTION(ibeet_grant_type2) {
  begin_change(fcinfo, "ibeet_grant()", "trapdoor, grantee and valid_until");
  const auto trapdoor = object_of<ValueTrapdoor>(PG_GETARG_DATUM(kTrapdoor));
  const ByteView hash = hash_of(PG_GETARG_DATUM(kTrapdoor));
  const NewConsent row(fcinfo, PG_GETARG_DATUM(kTrapdoor), trapdoor.recipient(), hash);
  // Anyone can write any owner's name on a value trapdoor, so someone must answer for it.
  const bool is_vouched =
      call([] { return superuser(); }) ||
      (GetUserId() == GetOuterUserId() &&
       has_row(kIdentityGrantsBy, HeldSnapshot::latest(), {row.granted_by, trapdoor.recipient()}));
  static TableChange upsert("value_grants", R"(
    INSERT INTO ibeet_data.value_grants AS stored (recipient, grantee, valid_until, trapdoor, sealed, granted_by,
                                                granted_at, capsule_id, nonce, trapdoor_hash, is_vouched)
    VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
    ON CONFLICT (capsule_id, nonce, grantee, trapdoor_hash) DO UPDATE
    SET (valid_until, trapdoor, sealed, granted_by, granted_at, is_vouched) =
        ($3, excluded.trapdoor, excluded.sealed, $6, $7, stored.is_vouched OR $11))");
  upsert.run({trapdoor.recipient(),
              row.grantee,
              row.valid_until,
              row.trapdoor,
              row.sealed,
              row.granted_by,
              row.granted_at,
              trapdoor.capsule_id(),
              trapdoor.nonce(),
              hash,
              {BOOLOID, BoolGetDatum(is_vouched)}});
  PG_RETURN_VOID();
}

IBEET_FUNCTION(ibeet_revoke_type1) {
  begin_change(fcinfo, "ibeet_revoke()", "trapdoor and grantee");
  const NameData& grantee = *PG_GETARG_NAME(kGrantee);
  const RecipientId owner = proven_owner(PG_GETARG_DATUM(kTrapdoor));
  Revocation revocation(grantee, owner, {});
  revocation.end_all(kIdentityGrants, {owner, grantee});
  revocation.end_all(kValueGrantsOfOwner, {owner, grantee});
  erase_openings_of_owner(grantee, owner);
  return revocation.finish();
}

IBEET_FUNCTION(ibeet_revoke_type2) {
  begin_change(fcinfo, "ibeet_revoke()", "trapdoor and grantee");
  const NameData& grantee = *PG_GETARG_NAME(kGrantee);
  const auto trapdoor = object_of<ValueTrapdoor>(PG_GETARG_DATUM(kTrapdoor));
  const ByteView hash = hash_of(PG_GETARG_DATUM(kTrapdoor));
  Revocation revocation(grantee, trapdoor.recipient(), hash);
  revocation.end_all(kValueGrants, {trapdoor.capsule_id(), trapdoor.nonce(), grantee, hash});
  return revocation.finish();
}

}  // namespace ibeet::pg
