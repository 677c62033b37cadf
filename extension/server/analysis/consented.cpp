// ibeet_consented: who belongs in a denominator, whether or not she has any value.
#include "glue/text_encoding.h"
#include "glue/transaction_local.h"
#include "server/capsules/capsule_owners.h"
#include "server/capsules/openings.h"
#include "server/consent/consent_tables.h"
#include "server/consent/limited_grants.h"
#include "server/consent/moment.h"
#include "server/writing/authorities.h"

namespace ibeet::pg {
namespace {

enum Argument { kOwner, kScope, kYear, kAuthority };

// What all rows of a statement share.
struct Asker {
  TimestampTz moment = current_moment().time;
  Oid role = GetUserId();
  std::vector<Grantee> grantees = current_grantees(current_moment().snapshot);
  std::map<std::optional<std::string>, Params> authorities;
};

Asker& asker() {
  const Asker& known = TransactionLocal<Asker>::get();
  if (known.moment != current_moment().time || known.role != GetUserId()) TransactionLocal<Asker>::drop();
  return TransactionLocal<Asker>::get();
}

bool has_whole_consent(const Grantee& grantee, const RecipientId& owner, const Moment& moment) {
  bool is_found = false;
  scan(kIdentityGrants, moment.snapshot, {owner, grantee.role}, [&](const Row& consent) {
    is_found = DatumGetTimestampTz(consent["valid_until"]) > moment.time &&
               !(grantee.has_marks && is_revoked(consent, moment.snapshot));
    return !is_found;
  });
  return is_found;
}

// With no scope or no year, the consent must cover all of them.
bool has_consented(FunctionCallInfo fcinfo, const RecipientId& owner) {
  const std::optional<ScopeId> scope =
      PG_ARGISNULL(kScope) ? std::nullopt : std::optional(scope_id(utf8_of(PG_GETARG_DATUM(kScope))));
  const std::vector<Grantee>& grantees = asker().grantees;
  const Moment& moment = current_moment();
  const auto covers = [&](const LimitedGrant& grant) {
    const std::optional<size_t> part = grant.part_for(scope);
    const std::vector<Period>& years = grant.terms().years;
    return part && grant.is_in_force[*part] && !grant.has_expired(moment.time) &&
           (years.empty() ||
            (!PG_ARGISNULL(kYear) && std::ranges::count(years, PG_GETARG_INT32(kYear)) != 0));
  };
  return std::ranges::any_of(grantees, [&](const Grantee& grantee) {
    return (grantee.has_identity_grants && has_whole_consent(grantee, owner, moment)) ||
           (grantee.has_limited_grants &&
            std::ranges::any_of(limited_grants_of(grantee, owner, moment.snapshot), covers));
  });
}

}  // namespace

IBEET_FUNCTION(ibeet_identity_consented) {
  if (PG_ARGISNULL(kOwner)) PG_RETURN_NULL();
  std::optional<std::string> name;
  if (!PG_ARGISNULL(kAuthority)) name = text_of(varlena_bytes(PG_GETARG_DATUM(kAuthority)));
  auto& authorities = asker().authorities;
  if (!authorities.contains(name)) authorities.emplace(name, load_authority(name));
  PG_RETURN_BOOL(has_consented(fcinfo, authorities.at(name).recipient(utf8_of(PG_GETARG_DATUM(kOwner)))));
}

IBEET_FUNCTION(ibeet_owner_consented) {
  if (PG_ARGISNULL(kOwner)) PG_RETURN_NULL();
  const CiphertextView value = ciphertext_of(PG_GETARG_DATUM(kOwner));
  std::optional<RecipientId> owner =
      value.is_inline() ? std::nullopt : owner_of_stored_capsule(value.capsule_id());
  std::optional<Capsule> capsule;
  if (!owner) owner = TransactionLocal<Openings>::get().owner(value, capsule);
  PG_RETURN_BOOL(owner && has_consented(fcinfo, *owner));
}

}  // namespace ibeet::pg
