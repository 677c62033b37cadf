// The views ibeet_consents and ibeet_limited_consents. They touch only rows that they show, so a plan's
// counters say nothing of the others.
#include "server/base/roles.h"
#include "server/base/times.h"
#include "server/consent/consent_entries.h"
#include "server/consent/consent_tables.h"

namespace ibeet::pg {
namespace {

// Those with a part in force that were given to or by the current role.
void for_each_visible_limited(const std::function<void(const NameData& grantee, const LimitedGrant&)>& show) {
  if (!has_release_1_2()) return;
  Snapshot snapshot = GetActiveSnapshot();
  const bool sees_all = call([] { return superuser(); });
  const std::vector<NameData> roles = inherited_roles();
  const auto is_ours = [&roles](const NameData& role) {
    return std::ranges::count(roles, text_of_name(role), text_of_name) != 0;
  };
  // An owner's consents to a role are read together, and once.
  std::set<std::pair<std::string, RecipientId>> shown;
  const auto show_owner = [&](const Row& row) {
    const ScratchMemory memory;
    const NameData& grantee = row.name("grantee");
    const auto owner = row.id<RecipientId>("recipient");
    // Rows that are found by their grantee come in order, so only the last need be remembered.
    const bool is_in_order = sees_all || is_ours(grantee);
    if (shown.contains({NameStr(grantee), owner})) return true;
    if (is_in_order) shown.clear();
    shown.emplace(NameStr(grantee), owner);
    for (const LimitedGrant& grant : limited_grants_of(grantee, owner, snapshot)) {
      if (grant.parts_in_force() != 0 && (is_in_order || is_ours(grant.granted_by))) show(grantee, grant);
    }
    return true;
  };
  if (sees_all) return scan(kLimitedGrants, snapshot, {}, show_owner);
  for (const NameData& role : roles) scan(kLimitedGrants, snapshot, {role}, show_owner);
  for (const NameData& role : roles)
    scan(kLimitedGrantsBy, snapshot, {role},
         [&](const Row& row) { return is_ours(row.name("grantee")) || show_owner(row); });
}

}  // namespace

IBEET_FUNCTION(ibeet_list_limited_consents) {
  const ResultRows result(fcinfo);
  for_each_visible_limited([&result](const NameData& grantee, const LimitedGrant& grant) {
    Entry entry = entry_of("grant", grantee, grant);
    result.add({entry[Entry::kRecipient], entry[Entry::kGrantee], entry[Entry::kScopes], entry[Entry::kYears],
                entry[Entry::kValidUntil], entry[Entry::kGiver], entry[Entry::kSignedOn],
                entry[Entry::kIsStanding], entry[Entry::kDoneBy], entry[Entry::kHappenedAt]});
  });
  return 0;
}

IBEET_FUNCTION(ibeet_list_consents) {
  const ResultRows result(fcinfo);
  for_each_visible_limited([&result](const NameData& grantee, const LimitedGrant& grant) {
    result.add({make_varlena(grant.terms().recipient), std::nullopt, std::nullopt, NameGetDatum(&grantee),
                TimestampTzGetDatum(timestamp_of(grant.terms().until)), NameGetDatum(&grant.granted_by),
                TimestampTzGetDatum(grant.granted_at)});
  });
  Snapshot snapshot = GetActiveSnapshot();
  const bool has_marks = has_row(kRevocations, snapshot, {});
  const auto show = [&](const Row& consent) {
    const ScratchMemory memory;
    if (has_marks && is_revoked(consent, snapshot)) return true;
    const bool names_owner = DatumGetBool(consent.find("is_vouched").value_or(BoolGetDatum(true)));
    result.add({names_owner ? consent.find("recipient") : std::nullopt, consent.find("capsule_id"),
                consent.find("nonce"), consent["grantee"], consent["valid_until"], consent["granted_by"],
                consent["granted_at"]});
    return true;
  };
  if (call([] { return superuser(); })) {
    for (const Index all : {kIdentityGrants, kValueGrants}) scan(all, snapshot, {}, show);
    return 0;
  }

  const std::vector<NameData> roles = inherited_roles();
  const auto show_if_to_another = [&](const Row& consent) {
    return std::ranges::count(roles, text_of_name(consent.name("grantee")), text_of_name) != 0 ||
           show(consent);
  };
  for (const NameData& role : roles) {
    for (const Index to : {kIdentityGrantsTo, kValueGrantsTo}) scan(to, snapshot, {role}, show);
    for (const Index by : {kIdentityGrantsBy, kValueGrantsBy}) scan(by, snapshot, {role}, show_if_to_another);
  }
  return 0;
}

}  // namespace ibeet::pg
