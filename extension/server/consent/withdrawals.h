// An owner's own withdrawals are kept for good, so that no sync brings back what she ended, not even one that
// was under way at the time.
#pragma once

#include "glue/tables.h"

namespace ibeet::pg {

inline constexpr Index kWithdrawals{"withdrawals", "withdrawals_pkey"};  // grantee, recipient, id

struct Withdrawal {
  // With no scope, for a consent that names none. That cannot be narrowed, so any withdrawal ends it.
  bool ends(const ConsentTerms& terms, TimestampTz granted_at, std::optional<ScopeId> scope) const;

  std::vector<ScopeId> scopes;  // none for all
  TimestampTz withdrawn_at;
  DateADT outranks;  // the forms that were signed up to this day, and those with no date
};

std::vector<Withdrawal> withdrawals_of(const NameData& grantee, const RecipientId& owner, Snapshot snapshot);

// It takes the place of the older ones that it covers. It never waits.
void record_withdrawal(const NameData& grantee, const RecipientId& owner, Withdrawal withdrawal);

}  // namespace ibeet::pg
