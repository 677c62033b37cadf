#include "consent/wire.h"
#include "ibeet/consent_messages.h"
#include "primitives/constant_time.h"
#include "primitives/hash.h"
#include "primitives/random.h"
#include "scheme/identity.h"

namespace ibeet {
namespace {

// One more than the step's place in the variant.
enum class Code : uint8_t { grant = 1, add_keys, withdraw, end, list, history, synced };

void write(WireWriter& out, const step::Grant& grant) {
  out.add_sized<uint16_t>(bytes_of(grant.identity));
  out.add_sized<uint32_t>(grant.consent.bytes());
  out.add_sized<uint32_t>(grant.standing ? grant.standing->expose_secret_bytes() : ByteView());
}

void write(WireWriter& out, const step::AddKeys& keys) {
  out.add(keys.recipient);
  out.add(keys.consent);
  out.add(keys.capsule);
  out.add_count<uint8_t>(keys.parts.size());
  for (const SecretBytes& part : keys.parts) out.add_sized<uint16_t>(part);
}

void write(WireWriter& out, const step::Withdraw& withdraw) {
  out.add_count<uint8_t>(withdraw.scopes.size());
  for (const ScopeId& scope : withdraw.scopes) out.add(scope);
}

void write(WireWriter& out, const step::End& end) {
  out.add(end.recipient);
  out.add(end.consent);
}

void write(WireWriter& out, const step::List& list) {
  out.add_number<uint8_t>(list.after ? 1 : 0);
  if (list.after) out.add(*list.after);
}

void write(WireWriter& out, const step::History& history) {
  out.add_number<uint8_t>(history.is_of_all_roles ? 1 : 0);
}

void write(WireWriter& /*out*/, const step::Synced& /*synced*/) {}

step::Grant read_grant(WireReader& in) {
  step::Grant grant{std::string(text_of(in.take_sized<uint16_t>())),
                    Consent::from_bytes(in.take_sized<uint32_t>())};
  if (const ByteView trapdoor = in.take_sized<uint32_t>(); !trapdoor.empty())
    grant.standing = Trapdoor::from_bytes(trapdoor);
  in.require(grant.standing.has_value() == grant.consent.terms().is_standing,
             "a standing consent comes with a trapdoor, and no other does");
  return grant;
}

step::AddKeys read_keys(WireReader& in) {
  step::AddKeys keys{in.take<RecipientId>(), in.take<ConsentId>(), in.take<CapsuleId>(), {}};
  keys.parts.resize(in.take<uint8_t>());
  for (SecretBytes& part : keys.parts) {
    const ByteView bytes = in.take_sized<uint16_t>();
    part.assign(bytes.begin(), bytes.end());
  }
  return keys;
}

Step read_step(WireReader& in) {
  switch (in.take<Code>()) {
    case Code::grant:
      return read_grant(in);
    case Code::add_keys:
      return read_keys(in);
    case Code::withdraw: {
      step::Withdraw withdraw{std::vector<ScopeId>(in.take<uint8_t>())};
      for (ScopeId& scope : withdraw.scopes) scope = in.take<ScopeId>();
      return withdraw;
    }
    case Code::end:
      return step::End{in.take<RecipientId>(), in.take<ConsentId>()};
    case Code::list:
      return step::List{in.take_flag() ? std::optional(in.take<RecipientId>()) : std::nullopt};
    case Code::history:
      return step::History{in.take_flag()};
    case Code::synced:
      return step::Synced{};
  }
  throw Error(ErrorCode::unsupported, "the request has a step from a newer release");
}

void check_size(size_t bytes, size_t steps) {
  if (bytes > kMaxRequestSize || steps > kMaxSteps)
    throw Error(ErrorCode::too_large, "a consent request has at most 4,096 steps and 16 MiB");
}

}  // namespace

ConsentRequest ConsentRequest::create(std::string_view role, std::vector<Step> steps) {
  if (!is_role_name(role)) throw Error(ErrorCode::invalid_argument, "a request needs a role");
  WireWriter out;
  out.add(ByteView(random_secret()).first(sizeof(Nonce)));
  out.add_sized<uint8_t>(bytes_of(role));
  out.add_count<uint16_t>(steps.size());
  for (const Step& each : steps) {
    out.add_count<uint8_t>(each.index() + 1);
    std::visit([&out](const auto& step) { write(out, step); }, each);
  }
  ConsentRequest request;
  request.bytes_ = assemble(make_header(kKind, kNoSuite), {out.bytes()});
  check_size(request.bytes_.size(), steps.size());
  request.role_ = role;
  request.steps_ = std::move(steps);
  return request;
}

ConsentRequest ConsentRequest::from_bytes(ByteView bytes) {
  check_size(bytes.size(), 0);
  WireReader in = WireReader::of_object(kKind, bytes);
  in.take<Nonce>();
  ConsentRequest request;
  request.role_ = text_of(in.take_sized<uint8_t>());
  in.require(is_role_name(request.role_), "it names no role");
  const size_t steps = in.take<uint16_t>();
  check_size(0, steps);
  while (request.steps_.size() < steps) request.steps_.push_back(read_step(in));
  in.finish();
  request.bytes_.assign(bytes.begin(), bytes.end());
  return request;
}

RequestDigest ConsentRequest::digest() const { return Hash(Domain::request_digest).add(bytes_).digest(); }

ConsentRequest history_request(std::optional<std::string_view> role) {
  return ConsentRequest::create(role.value_or("*"), {step::History{!role}});
}

step::History history_step_of(const ConsentRequest& request) {
  if (request.steps().size() != 1 || !std::holds_alternative<step::History>(request.steps().front()))
    throw Error(ErrorCode::invalid_argument, "a request for a history has that one step, and no other");
  return std::get<step::History>(request.steps().front());
}

Bytes ConsentReply::bytes() const {
  WireWriter out;
  out.add_number(ended);
  out.add_number(ended_whole);
  out.add_count<uint32_t>(consents.size());
  for (const StoredConsent& stored : consents) {
    out.add(stored.id);
    out.add_sized<uint32_t>(stored.consent.bytes());
    for (const bool is_in_force : stored.is_in_force) out.add_number<uint8_t>(is_in_force ? 1 : 0);
    out.add_count<uint16_t>(stored.without_keys.size());
    for (const CapsuleId& capsule : stored.without_keys) out.add(capsule);
  }
  if (!barred.empty()) out.add_count<uint16_t>(barred.size());
  for (const RecipientId& owner : barred) out.add(owner);
  return {out.bytes().begin(), out.bytes().end()};
}

// Nothing is reserved on a count's word, so memory follows the reply's own size.
ConsentReply ConsentReply::from_bytes(ByteView bytes) {
  WireReader in("reply about consents", bytes);
  ConsentReply reply{in.take<uint64_t>(), in.take<uint64_t>()};
  for (auto left = in.take<uint32_t>(); left > 0; --left) {
    StoredConsent stored{in.take<ConsentId>(), Consent::from_bytes(in.take_sized<uint32_t>()), {}, {}};
    while (stored.is_in_force.size() < stored.consent.terms().parts())
      stored.is_in_force.push_back(in.take_flag());
    for (auto capsules = in.take<uint16_t>(); capsules > 0; --capsules)
      stored.without_keys.push_back(in.take<CapsuleId>());
    in.require(reply.consents.empty() ||
                   reply.consents.back().consent.terms().recipient <= stored.consent.terms().recipient,
               "it is out of order");
    reply.consents.push_back(std::move(stored));
  }
  if (!in.is_finished()) {
    for (auto left = in.take<uint16_t>(); left > 0; --left) reply.barred.push_back(in.take<RecipientId>());
    in.require(!reply.barred.empty(), "it has extra bytes");
  }
  in.finish();
  return reply;
}

// Under a letter of its own, so that a real capsule which is sent as a challenge gives nothing away.
Answer answer_for(const TagReader& challenge, const RequestDigest& request) {
  const Answer answer =
      Hash(Domain::challenge_answer).add(challenge.expose_secret_key()).add(request).digest();
  ct::declassify(answer);  // it is there to be sent
  return answer;
}

ChallengeId challenge_id(const Answer& answer, const RequestDigest& request) {
  return Hash(Domain::challenge_id).add(answer).add(request).digest();
}

RecipientId recipient_under(const AuthorityId& authority, std::string_view identity) {
  check_identity(identity);
  return recipient_id(authority, identity);
}

RecipientId registrar_recipient(const AuthorityId& authority) {
  return Hash(Domain::registrar_recipient).add(authority).digest();
}

}  // namespace ibeet
