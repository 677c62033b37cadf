// An owner's own withdrawals are kept for good, so that no sync brings back what she ended, not even one that
// was under way at the time.
#pragma once

#include "glue/tables.h"

namespace ibeet::pg {

inline constexpr Index kWithdrawals{"withdrawals", "withdrawals_pkey"};  // grantee, recipient, id

struct Withdrawal {
  // With no scope, for a consent that names none. That cannot be narrowed, so any withdrawal covers it.
  bool covers(std::optional<ScopeId> scope) const {
    return !scope || scopes.empty() || std::ranges::count(scopes, *scope) != 0;
  }

  std::vector<ScopeId> scopes;  // none for all
  TimestampTz withdrawn_at;
  DateADT outranks;  // the forms that were signed up to this day, and those with no date
};

// All that one owner withdrew from one role.
class Withdrawals {
 public:
  Withdrawals() = default;
  Withdrawals(const NameData& grantee, const RecipientId& owner, Snapshot snapshot);

  bool end(const ConsentTerms& terms, TimestampTz granted_at, std::optional<ScopeId> scope) const;
  TimestampTz newest() const { return of_any_.withdrawn_at; }

 private:
  struct Latest {
    TimestampTz withdrawn_at = DT_NOBEGIN;
    DateADT outranks = DATEVAL_NOBEGIN;
  };

  Latest of_any_;
  Latest of_all_;
  std::map<ScopeId, Latest> of_scope_;
};

// Closing a study is recorded as a withdrawal by nobody, so that a scheduled sync cannot fill it again
// unsealed.
void record_closing(const NameData& role);
bool was_closed(const NameData& role);

// As they are stored.
std::vector<Withdrawal> withdrawals_of(const NameData& grantee, const RecipientId& owner, Snapshot snapshot);

// It takes the place of the older ones that it covers, and is returned with their dates if those are later.
// It never waits.
Withdrawal record_withdrawal(const NameData& grantee, const RecipientId& owner, Withdrawal withdrawal);

}  // namespace ibeet::pg
