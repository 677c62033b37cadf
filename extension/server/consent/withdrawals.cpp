#include "server/consent/withdrawals.h"

#include "server/base/table_change.h"
#include "server/base/times.h"

namespace ibeet::pg {
namespace {

Withdrawal withdrawal_in(const Row& row) {
  Withdrawal withdrawal{{}, DatumGetTimestampTz(row["withdrawn_at"]), DatumGetDateADT(row["outranks"])};
  for (ByteView ids = row.bytes("scope_ids"); ids.size() >= sizeof(ScopeId); ids = ids.subspan(sizeof(ScopeId)))
    withdrawal.scopes.push_back(id_in<ScopeId>(ids));
  return withdrawal;
}

}  // namespace

bool Withdrawal::ends(const ConsentTerms& terms, TimestampTz granted_at, std::optional<ScopeId> scope) const {
  if (scope && !scopes.empty() && std::ranges::count(scopes, *scope) == 0) return false;
  if (terms.giver == Giver::owner) return granted_at <= withdrawn_at;
  return !terms.signed_on || date_of(*terms.signed_on) <= outranks;
}

std::vector<Withdrawal> withdrawals_of(const NameData& grantee, const RecipientId& owner, Snapshot snapshot) {
  std::vector<Withdrawal> withdrawals;
  scan(kWithdrawals, snapshot, {grantee, owner}, [&withdrawals](const Row& row) {
    withdrawals.push_back(withdrawal_in(row));
    return true;
  });
  return withdrawals;
}

void record_withdrawal(const NameData& grantee, const RecipientId& owner, Withdrawal withdrawal) {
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
  insert.run({grantee, owner, random_id(), ByteView(ids), Parameter::time(withdrawal.withdrawn_at),
              {DATEOID, DateADTGetDatum(withdrawal.outranks)}});
}

}  // namespace ibeet::pg
