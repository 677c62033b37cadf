#include "server/consent/limited_grants.h"

#include "server/base/roles.h"
#include "server/base/table_change.h"
#include "server/base/times.h"
#include "server/consent/consent_tables.h"
#include "server/consent/withdrawals.h"

namespace ibeet::pg {
namespace {

LimitedGrant grant_in(const Row& row) {
  LimitedGrant grant{row.id<ConsentId>("id"), object_of<Consent>(row["consent"]), row.name("granted_by"),
                     DatumGetTimestampTz(row["granted_at"])};
  for (const std::string& name : grant.terms().scopes) grant.scopes.push_back(scope_id(name));
  return grant;
}

// Of her own consents, for each scope and for none.
std::map<std::optional<ScopeId>, const LimitedGrant*> newest_of(const std::vector<LimitedGrant>& grants) {
  std::map<std::optional<ScopeId>, const LimitedGrant*> newest;
  for (const LimitedGrant& grant : grants) {
    for (size_t part = 0; grant.terms().giver == Giver::owner && part < grant.terms().parts(); ++part) {
      const LimitedGrant*& other = newest[grant.scope_of(part)];
      if (other == nullptr || std::tie(grant.granted_at, grant.id) > std::tie(other->granted_at, other->id))
        other = &grant;
    }
  }
  return newest;
}

}  // namespace

std::optional<size_t> LimitedGrant::part_for(std::optional<ScopeId> scope) const {
  if (scopes.empty()) return 0;
  const auto found = std::ranges::find(scopes, scope);
  return found != scopes.end() ? std::optional<size_t>(found - scopes.begin()) : std::nullopt;
}

bool LimitedGrant::has_expired(TimestampTz now) const { return timestamp_of(terms().until) <= now; }

ByteView LimitedGrant::subject() const {
  return terms().giver == Giver::owner && scopes.empty() ? ByteView(kWholeConsent) : ByteView(id);
}

std::vector<LimitedGrant> limited_grants_of(const Grantee& grantee, const RecipientId& owner,
                                            Snapshot snapshot) {
  std::vector<LimitedGrant> grants;
  scan(kLimitedGrants, snapshot, {grantee.role, owner}, [&grants](const Row& row) {
    grants.push_back(grant_in(row));
    return true;
  });
  if (grants.empty()) return grants;
  const Withdrawals withdrawals =
      grantee.has_withdrawals ? Withdrawals(grantee.role, owner, snapshot) : Withdrawals();
  const auto newest = newest_of(grants);
  for (LimitedGrant& grant : grants) {
    poll_interrupts();
    const bool is_marked =
        grantee.has_marks && grant.granted_at <= marked_at(snapshot, grantee.role, owner, grant.subject());
    for (size_t part = 0; part < grant.terms().parts(); ++part) {
      const std::optional<ScopeId> scope = grant.scope_of(part);
      const bool is_replaced = grant.terms().giver == Giver::owner && newest.at(scope) != &grant;
      grant.is_in_force.push_back(!is_marked && !is_replaced &&
                                  !withdrawals.end(grant.terms(), grant.granted_at, scope));
    }
  }
  return grants;
}

std::vector<LimitedGrant> limited_grants_of(const NameData& role, const RecipientId& owner,
                                            Snapshot snapshot) {
  return limited_grants_of(
      {.role = role, .study_key = std::nullopt, .has_marks = true, .has_withdrawals = true}, owner, snapshot);
}

static void for_each_owner(Index index, Snapshot snapshot, std::initializer_list<KeyField> key,
                           const OwnerVisitor& visit) {
  std::optional<RecipientId> last;
  scan(index, snapshot, key, [&](const Row& row) {
    const ScratchMemory memory;
    const auto owner = row.id<RecipientId>("recipient");
    return std::exchange(last, owner) == owner || visit(owner);
  });
}

void for_each_limited_owner(const NameData& grantee, Snapshot snapshot, const OwnerVisitor& visit) {
  for_each_owner(kLimitedGrants, snapshot, {grantee}, visit);
}

void for_each_limited_owner(const NameData& grantee, const AuthorityId& authority, ByteView after,
                            Snapshot snapshot, const OwnerVisitor& visit) {
  for_each_owner(kLimitedGrantsUnder, snapshot, {grantee, authority, KeyField::above(after)}, visit);
}

ConsentId store_limited_grant(const NameData& grantee, const AuthorityId& authority, const Consent& consent,
                              TimestampTz time) {
  const RecipientId& owner = consent.terms().recipient;
  if (consent.terms().giver == Giver::owner) {
    const HeldSnapshot snapshot = HeldSnapshot::latest();
    const auto follow = [&time, now = GetCurrentTimestamp()](TimestampTz other) {
      if (other > now) time = std::max(time, other + 1);
    };
    follow(Withdrawals(grantee, owner, snapshot).newest());
    for (const LimitedGrant& each : limited_grants_of(grantee, owner, snapshot)) follow(each.granted_at);
    follow(marked_at(snapshot, grantee, owner, kWholeConsent));
  }
  const ConsentId id = random_id();
  static TableChange insert("limited_grants", R"(
    INSERT INTO ibeet_data.limited_grants (grantee, recipient, id, authority, consent, granted_by, granted_at)
    VALUES ($1, $2, $3, $4, $5, $6, $7))");
  insert.run({grantee, owner, id, authority, consent.bytes(), acting_role(), Parameter::time(time)});
  return id;
}

}  // namespace ibeet::pg
