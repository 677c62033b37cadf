#include "server/consent/consent_tables.h"

#include "server/base/table_change.h"

namespace ibeet::pg {

ByteView subject_of(const Row& consent) {
  constexpr size_t kHashSize = 32;
  if (!is_for_one_value(consent)) return kWholeConsent;
  const ByteView hash = consent.bytes("trapdoor_hash");
  return hash.first(std::min(hash.size(), kHashSize));
}

TimestampTz marked_at(Snapshot snapshot, const NameData& grantee, ByteView recipient, ByteView subject) {
  TimestampTz newest = DT_NOBEGIN;
  scan(kRevocations, snapshot, {grantee, recipient, subject}, [&newest](const Row& mark) {
    newest = std::max(newest, DatumGetTimestampTz(mark["revoked_at"]));
    return true;
  });
  return newest;
}

TimestampTz revoked_at(Snapshot snapshot, const NameData& grantee, ByteView recipient, ByteView subject) {
  return std::max(marked_at(snapshot, grantee, recipient, kAllTrapdoors),
                  marked_at(snapshot, grantee, recipient, subject));
}

bool is_revoked(const Row& consent, Snapshot snapshot) {
  return DatumGetTimestampTz(consent["granted_at"]) <=
         revoked_at(snapshot, consent.name("grantee"), consent.bytes("recipient"), subject_of(consent));
}

void leave_mark(const NameData& grantee, ByteView recipient, ByteView subject, TimestampTz time) {
  static TableChange insert("revocations", R"(
    INSERT INTO ibeet_data.revocations (grantee, recipient, trapdoor_hash, revoked_at) VALUES ($1, $2, $3, $4))");
  insert.run({grantee, recipient, subject, Parameter::time(time)});
}

void warn_of_locked_row() {
  warn({ERRCODE_WARNING, "the consent is withdrawn, but another transaction keeps its row from being erased",
        "Revoke again later to erase it."});
}

void begin_change_of_consent(FunctionCallInfo fcinfo, const char* function, const char* arguments) {
  for (int i = 0; i < PG_NARGS(); ++i) {
    if (PG_ARGISNULL(i))
      throw SqlError{ERRCODE_NULL_VALUE_NOT_ALLOWED, std::string(arguments) + " must not be NULL"};
  }
  require_changeable_consent(function);
}

void require_changeable_consent(const char* function) {
  call([function] { PreventCommandIfReadOnly(function); });
  // ANALYZE and its kin run a table owner's code in another role's session, which would be named as the
  // giver.
  if (InSecurityRestrictedOperation()) {
    throw SqlError{ERRCODE_INSUFFICIENT_PRIVILEGE,
                   std::string("cannot execute ") + function + " within a security-restricted operation"};
  }
}

ByteView hash_of_trapdoor(Datum trapdoor) {
  return varlena_bytes(call([trapdoor] { return DirectFunctionCall1(sha256_bytea, trapdoor); }));
}

}  // namespace ibeet::pg
