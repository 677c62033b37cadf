#include "server/study/counts.h"

#include "server/consent/consent_tables.h"
#include "server/consent/limited_keys.h"

namespace ibeet::pg {

ConsentCounts count_consents(const NameData& role, Snapshot snapshot) {
  ConsentCounts counts;
  const TimestampTz now = GetCurrentTimestamp();
  for (const Index index : {kIdentityGrantsTo, kValueGrantsTo}) {
    scan(index, snapshot, {role}, [&](const Row& consent) {
      const ScratchMemory memory;
      counts.has_sealed |= consent.find("sealed").has_value();
      if (is_revoked(consent, snapshot)) return true;
      int64& in_force = is_for_one_value(consent) ? counts.single_values : counts.whole;
      ++(DatumGetTimestampTz(consent["valid_until"]) <= now ? counts.expired : in_force);
      return true;
    });
  }
  if (!has_release_1_2()) return counts;

  for_each_limited_owner(role, snapshot, [&](const RecipientId& owner) {
    std::set<CapsuleId> lacking;
    for (const LimitedGrant& grant : limited_grants_of(role, owner, snapshot)) {
      if (grant.parts_in_force() == 0) continue;
      int64& in_force = grant.scopes.empty() && grant.terms().is_standing ? counts.whole : counts.limited;
      ++(grant.has_expired(now) ? counts.expired : in_force);
      if (grant.has_expired(now)) continue;
      for (const CapsuleId& capsule : capsules_without_keys(role, grant, snapshot)) lacking.insert(capsule);
    }
    counts.capsules_without_keys += static_cast<int64>(lacking.size());
    counts.owners_without_keys += lacking.empty() ? 0 : 1;
    return true;
  });
  scan(kLimitedKeys, snapshot, {role}, [&counts](const Row& keys) {
    counts.has_sealed |= keys.find("sealed").has_value();
    return !counts.has_sealed;
  });
  return counts;
}

}  // namespace ibeet::pg
