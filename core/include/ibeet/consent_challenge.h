// The server's side of the proof in consent_messages.h.
#pragma once

#include "ibeet/consent_messages.h"

namespace ibeet {

struct Challenge {
  Capsule capsule;  // for the sender
  ChallengeId id;   // all that the server keeps
};

Challenge new_challenge(const Params& params, const RecipientId& recipient, const RequestDigest& request);

// A challenge is a capsule whose payload half is zeros. No consent gives a key of one, which would answer it.
bool is_challenge(const Capsule& capsule);

}  // namespace ibeet
