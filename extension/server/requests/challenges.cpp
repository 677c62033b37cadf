#include "server/requests/challenges.h"

#include "glue/text_encoding.h"
#include "ibeet/consent_challenge.h"
#include "server/barring/barred.h"
#include "server/base/table_change.h"
#include "server/consent/consent_tables.h"

namespace ibeet::pg {
namespace {

constexpr Index kChallenges{"challenges", "challenges_pkey"};
constexpr TimestampTz kLifetime = 5 * USECS_PER_MINUTE;

bool has_lapsed(const Row& challenge) {
  const TimestampTz age = GetCurrentTimestamp() - DatumGetTimestampTz(challenge["issued_at"]);
  return age > kLifetime || age < -kLifetime;
}

// A bounded amount of work, so that a flood of challenges cannot hold up a revocation.
void erase_some_lapsed() {
  constexpr int kMostRows = 1000;
  static TimestampTz last = 0;
  if (GetCurrentTimestamp() - last < USECS_PER_SEC) return;
  last = GetCurrentTimestamp();
  int seen = 0;
  scan(kChallenges, SnapshotSelf, {}, [&seen](const Row& challenge) {
    if (has_lapsed(challenge)) challenge.try_erase();
    return ++seen < kMostRows;
  });
}

// The recipient's id is ours to compute: under parameters of its own, anyone could open a capsule for any id.
Datum issue(const Params& params, const RecipientId& recipient, Datum request_digest) {
  const ByteView given = varlena_bytes(request_digest);
  if (given.size() != sizeof(RequestDigest))
    throw Error(ErrorCode::invalid_argument, "a request's digest has 32 bytes");
  const auto digest = id_in<RequestDigest>(given);
  erase_some_lapsed();
  const Challenge challenge = new_challenge(params, recipient, digest);
  static TableChange insert("challenges", R"(
    INSERT INTO ibeet_data.challenges (id, authority, recipient, issued_at) VALUES ($1, $2, $3, $4))");
  insert.run({challenge.id, params.authority(), recipient, Parameter::time(GetCurrentTimestamp())});
  return make_varlena(challenge.capsule.bytes());
}

}  // namespace

Sender proven_sender(const ConsentRequest& request, ByteView answer) {
  std::optional<Sender> sender;
  scan(kChallenges, SnapshotSelf, {challenge_id(id_in<Answer>(answer), request.digest())},
       [&](const Row& challenge) {
         const Sender named{challenge.id<AuthorityId>("authority"), challenge.id<RecipientId>("recipient"),
                            DatumGetTimestampTz(challenge["issued_at"])};
         if (answer.size() == sizeof(Answer) && !has_lapsed(challenge) && challenge.try_erase())
           sender = named;
         return false;
       });
  if (sender && is_barred(sender->recipient)) throw_barred();
  if (sender) return *sender;
  throw SqlError{kWrongKeyState, "no open challenge has this answer for this request",
                 "An answer is good once, for five minutes. Ask for a new challenge."};
}

NameData role_of(const ConsentRequest& request) {
  const char* text = make_cstring(text_of(varlena_bytes(from_utf8(bytes_of(request.role())))));
  return *DatumGetName(call([text] { return DirectFunctionCall1(namein, CStringGetDatum(text)); }));
}

void erase_challenges_of(const RecipientId& owner) {
  scan(kChallenges, SnapshotSelf, {}, [&owner](const Row& challenge) {
    if (challenge.id<RecipientId>("recipient") == owner) challenge.try_erase();
    return true;
  });
}

IBEET_FUNCTION(ibeet_challenge) {
  begin_change_of_consent(fcinfo, "ibeet_challenge()", "params, identity and request_digest");
  const auto params = object_of<Params>(PG_GETARG_DATUM(0));
  return issue(params, params.recipient(utf8_of(PG_GETARG_DATUM(1))), PG_GETARG_DATUM(2));
}

IBEET_FUNCTION(ibeet_registrar_challenge) {
  begin_change_of_consent(fcinfo, "ibeet_registrar_challenge()", "params and request_digest");
  const auto params = object_of<Params>(PG_GETARG_DATUM(0));
  return issue(params, registrar_recipient(params.authority()), PG_GETARG_DATUM(1));
}

}  // namespace ibeet::pg
