#include "server/consent/consent_tables.h"

#include "server/base/table_change.h"

namespace ibeet::pg {

TimestampTz revoked_at(Snapshot snapshot, const NameData& grantee, ByteView recipient,
                       ByteView trapdoor_hash) {
  TimestampTz newest = DT_NOBEGIN;
  const auto note = [&newest](const Row& mark) {
    newest = std::max(newest, DatumGetTimestampTz(mark["revoked_at"]));
    return true;
  };
  scan(kRevocations, snapshot, {grantee, recipient, ByteView()}, note);
  if (!trapdoor_hash.empty()) scan(kRevocations, snapshot, {grantee, recipient, trapdoor_hash}, note);
  return newest;
}

bool is_revoked(const Row& consent, Snapshot snapshot) {
  const ByteView hash = is_for_one_value(consent) ? consent.bytes("trapdoor_hash") : ByteView();
  return DatumGetTimestampTz(consent["granted_at"]) <=
         revoked_at(snapshot, consent.name("grantee"), consent.bytes("recipient"), hash);
}

#define ERASE_UNLESS_LOCKED(table)                                                                       \
  TableChange(table, "DELETE FROM ibeet_data." table " WHERE ctid = (SELECT ctid FROM ibeet_data." table \
                     " WHERE ctid = $1 FOR UPDATE SKIP LOCKED)")

bool try_erase_consent(const Row& consent) {
  static TableChange of_identity = ERASE_UNLESS_LOCKED("identity_grants");
  static TableChange of_value = ERASE_UNLESS_LOCKED("value_grants");
  return (is_for_one_value(consent) ? of_value : of_identity).run({consent.place()}) == 1;
}

bool try_erase_mark(const Row& mark) {
  static TableChange erase = ERASE_UNLESS_LOCKED("revocations");
  return erase.run({mark.place()}) == 1;
}

}  // namespace ibeet::pg
