// The table of limited consents. A row is never changed, and its key is random, so no writer waits for
// another. What is in force follows from all of one owner's rows, as `limited_grants_of` reads them:
//
//   - her withdrawals end parts, as withdrawals.h says;
//   - of her own consents, the newest that names a scope decides for that scope;
//   - a mark ends a row that could not be erased.
#pragma once

#include "server/consent/grantees.h"

namespace ibeet::pg {

inline constexpr Index kLimitedGrants{"limited_grants", "limited_grants_pkey"};  // grantee, recipient, id
// grantee, authority, recipient
inline constexpr Index kLimitedGrantsUnder{"limited_grants", "limited_grants_authority_idx"};
inline constexpr Index kLimitedGrantsBy{"limited_grants", "limited_grants_granted_by_idx"};

struct LimitedGrant {
  const ConsentTerms& terms() const { return consent.terms(); }
  // Empty if it names none.
  std::optional<ScopeId> scope_of(size_t part) const {
    return scopes.empty() ? std::nullopt : std::optional(scopes[part]);
  }
  // The part that is about values of this scope, or with none about values that have no label.
  std::optional<size_t> part_for(std::optional<ScopeId> scope) const;
  size_t parts_in_force() const { return static_cast<size_t>(std::ranges::count(is_in_force, true)); }
  bool has_expired(TimestampTz now) const;
  // What a mark for it is for.
  ByteView subject() const;

  ConsentId id;
  Consent consent;
  NameData granted_by;
  TimestampTz granted_at;
  std::vector<ScopeId> scopes{};
  std::vector<bool> is_in_force{};  // for each part, expired or not
};

std::vector<LimitedGrant> limited_grants_of(const Grantee& grantee, const RecipientId& owner,
                                            Snapshot snapshot);
std::vector<LimitedGrant> limited_grants_of(const NameData& role, const RecipientId& owner,
                                            Snapshot snapshot);

// Those who have a row, in order, until `visit` returns false. What it allocates is freed after each.
using OwnerVisitor = std::function<bool(const RecipientId&)>;
void for_each_limited_owner(const NameData& grantee, Snapshot snapshot, const OwnerVisitor& visit);
void for_each_limited_owner(const NameData& grantee, const AuthorityId& authority, ByteView after,
                            Snapshot snapshot, const OwnerVisitor& visit);

// An owner's own counts from `time`, or from just after whatever a faster clock has dated.
ConsentId store_limited_grant(const NameData& grantee, const AuthorityId& authority, const Consent& consent,
                              TimestampTz time);

}  // namespace ibeet::pg
