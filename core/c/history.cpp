// An owner's request for her history, and its proof.
#include "boundary.h"
#include "ibeet/consent_messages.h"

using namespace ibeet;
using namespace ibeet::c;

// No other, so that whoever relays a request cannot have her answer for a grant.
static RequestDigest digest_of(ibeet_bytes bytes) {
  const auto request = object<ConsentRequest>(bytes);
  history_step_of(request);
  return request.digest();
}

ibeet_error* ibeet_history_request(ibeet_bytes role, ibeet_buffer** request) {
  return give(request, [&] {
    const auto name = role.size != 0 ? std::optional(text_of(view(role))) : std::nullopt;
    return buffer_of(history_request(name).expose_secret_bytes());
  });
}

ibeet_error* ibeet_history_digest(ibeet_bytes request, ibeet_buffer** request_digest) {
  return give(request_digest, [&] { return buffer_of(digest_of(request)); });
}

ibeet_error* ibeet_history_answer(ibeet_bytes secret_key, ibeet_bytes request, ibeet_bytes challenge,
                                  ibeet_buffer** answer) {
  return give(answer, [&] {
    const Tester owner(trapdoor1(object<SecretKey>(secret_key)));
    return buffer_of(answer_for(owner.open(object<Capsule>(challenge)), digest_of(request)));
  });
}
