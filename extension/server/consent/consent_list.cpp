// The view ibeet_consents. It touches only rows that it shows, so a plan's counters say nothing of the
// others.
#include "server/base/roles.h"
#include "server/consent/consent_tables.h"

namespace ibeet::pg {

IBEET_FUNCTION(ibeet_list_consents) {
  const ResultRows result(fcinfo);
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
