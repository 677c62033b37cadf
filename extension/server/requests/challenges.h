// The proof that a request comes from an owner or a registrar, with no trapdoor: the server makes a capsule
// for the sender, who answers with a hash of its key and of the request. The table holds only a hash of the
// answer, so reading it helps nobody.
#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

struct Sender {
  bool is_registrar() const { return recipient == registrar_recipient(authority); }

  AuthorityId authority;
  RecipientId recipient;
  TimestampTz challenged_at;
};

// Uses the challenge up. Throws unless the answer is for a recent one, and for this very request, and the
// sender is not barred.
Sender proven_sender(const ConsentRequest& request, ByteView answer);

// The role that it is about.
NameData role_of(const ConsentRequest& request);

void erase_challenges_of(const RecipientId& owner);

}  // namespace ibeet::pg
