#include "server/consent/withdrawals.h"

#include "server/base/table_change.h"
#include "server/base/times.h"

namespace ibeet::pg {
namespace {

constexpr RecipientId kNobody{};

Withdrawal withdrawal_in(const Row& row) {
  Withdrawal withdrawal{{}, DatumGetTimestampTz(row["withdrawn_at"]), DatumGetDateADT(row["outranks"])};
  for (ByteView ids = row.bytes("scope_ids"); ids.size() >= sizeof(ScopeId);
       ids = ids.subspan(sizeof(ScopeId)))
    withdrawal.scopes.push_back(id_in<ScopeId>(ids));
  return withdrawal;
}

}  // namespace

Withdrawals::Withdrawals(const NameData& grantee, const RecipientId& owner, Snapshot snapshot) {
  scan(kWithdrawals, snapshot, {grantee, owner}, [this](const Row& row) {
    const Withdrawal withdrawal = withdrawal_in(row);
    const auto note = [&withdrawal](Latest& latest) {
      latest = {std::max(latest.withdrawn_at, withdrawal.withdrawn_at),
                std::max(latest.outranks, withdrawal.outranks)};
    };
    note(of_any_);
    if (withdrawal.scopes.empty()) note(of_all_);
    for (const ScopeId& scope : withdrawal.scopes) note(of_scope_[scope]);
    return true;
  });
}

bool Withdrawals::end(const ConsentTerms& terms, TimestampTz granted_at, std::optional<ScopeId> scope) const {
  const auto ends = [&](const Latest& latest) {
    if (latest.withdrawn_at == DT_NOBEGIN) return false;
    if (terms.giver == Giver::owner) return granted_at <= latest.withdrawn_at;
    return !terms.signed_on || date_of(*terms.signed_on) <= latest.outranks;
  };
  if (!scope) return ends(of_any_);
  const auto found = of_scope_.find(*scope);
  return ends(of_all_) || (found != of_scope_.end() && ends(found->second));
}

void record_closing(const NameData& role) {
  record_withdrawal(role, kNobody, {{}, GetCurrentTimestamp(), utc_today()});
}

bool was_closed(const NameData& role) {
  return has_row(kWithdrawals, HeldSnapshot::latest(), {role, kNobody});
}

std::vector<Withdrawal> withdrawals_of(const NameData& grantee, const RecipientId& owner, Snapshot snapshot) {
  std::vector<Withdrawal> all;
  scan(kWithdrawals, snapshot, {grantee, owner}, [&all](const Row& row) {
    all.push_back(withdrawal_in(row));
    return true;
  });
  return all;
}

Withdrawal record_withdrawal(const NameData& grantee, const RecipientId& owner, Withdrawal withdrawal) {
  scan(kWithdrawals, HeldSnapshot::latest(), {grantee, owner}, [&withdrawal](const Row& row) {
    const Withdrawal older = withdrawal_in(row);
    if (!withdrawal.scopes.empty() && withdrawal.scopes != older.scopes) return true;
    withdrawal.withdrawn_at = std::max(withdrawal.withdrawn_at, older.withdrawn_at);
    withdrawal.outranks = std::max(withdrawal.outranks, older.outranks);
    row.try_erase();
    return true;
  });
  Bytes ids;
  for (const ScopeId& scope : withdrawal.scopes) ids.insert(ids.end(), scope.begin(), scope.end());
  static TableChange insert("withdrawals", R"(
    INSERT INTO ibeet_data.withdrawals (grantee, recipient, id, scope_ids, withdrawn_at, outranks)
    VALUES ($1, $2, $3, $4, $5, $6))");
  insert.run({grantee,
              owner,
              random_id(),
              ByteView(ids),
              Parameter::time(withdrawal.withdrawn_at),
              {DATEOID, DateADTGetDatum(withdrawal.outranks)}});
  return withdrawal;
}

}  // namespace ibeet::pg
