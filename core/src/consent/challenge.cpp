#include "ibeet/consent_challenge.h"
#include "primitives/random.h"
#include "scheme/capsule_layout.h"
#include "scheme/key_layout.h"

namespace ibeet {
namespace {

size_t half_size(Suite suite) { return (CapsuleLayout::body_size(suite) - sizeof(RecipientId)) / 2; }

}  // namespace

Challenge new_challenge(const Params& params, const RecipientId& recipient, const RequestDigest& request) {
  const auto [suite, public_keys] = ParamsFields::parse(params.bytes());
  const Secret32 seed = random_secret();
  Bytes body(CapsuleLayout::body_size(suite));
  std::ranges::copy(recipient, body.begin());
  Encapsulator(suite, Half::tag, recipient, public_keys.tag)
      .encapsulate(seed, MutableBytes(body).last(half_size(suite)));
  Capsule capsule = CapsuleLayout::from_body(suite, body);
  const auto opened = TagReader::from_secret_key(capsule.id(), capsule_key(seed, Half::tag, capsule.id()));
  return {std::move(capsule), challenge_id(answer_for(opened, request), request)};
}

bool is_challenge(const Capsule& capsule) {
  const ByteView payload_half =
      CapsuleLayout::body(capsule).subspan(sizeof(RecipientId), half_size(capsule.suite()));
  return std::ranges::all_of(payload_half, [](uint8_t byte) { return byte == 0; });
}

}  // namespace ibeet
