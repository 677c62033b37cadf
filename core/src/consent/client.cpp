#include <set>
#include <utility>

#include "ibeet/consent_challenge.h"
#include "ibeet/consent_client.h"
#include "ibeet/ibeet.h"

namespace ibeet {
namespace {

constexpr size_t kBytesInARound = size_t{4} << 20;  // of capsules and their keys

bool wants_keys(const StoredConsent& stored) {
  const std::optional<Instant> until = stored.consent.terms().until;
  return !stored.without_keys.empty() &&
         (!until || *until > std::chrono::floor<Instant::duration>(std::chrono::system_clock::now()));
}

// A capsule that does not open gets its step too, with no keys, so that nobody waits for them.
step::AddKeys keys_for(const StoredConsent& stored, const Tester& owner, const Capsule& capsule) {
  const ConsentTerms& terms = stored.consent.terms();
  step::AddKeys keys{terms.recipient, stored.id, capsule.id(), std::vector<SecretBytes>(terms.parts())};
  const std::optional<TagReader> reader = is_challenge(capsule) ? std::nullopt : owner.try_open(capsule);
  for (size_t part = 0; reader && part < terms.parts(); ++part) {
    if (stored.is_in_force[part]) keys.parts[part] = keys_of_part(terms, part, *reader);
  }
  return keys;
}

// The capsules whose keys go into one request.
class Round {
 public:
  explicit Round(Suite suite) : suite_(suite) {}

  bool is_full() const { return bytes_ >= kBytesInARound || wanted_.size() == kMaxSteps; }
  bool is_empty() const { return wanted_.empty(); }

  void add(const StoredConsent& stored, const Tester& owner, const CapsuleId& capsule) {
    wanted_.push_back({&stored, owner, capsule});
    bytes_ += capsule_size(suite_) + stored.consent.terms().parts() * stored.consent.terms().keys_size();
  }

  std::vector<Step> steps(ConsentServer& server) const {
    std::vector<CapsuleId> ids;
    ids.reserve(wanted_.size());
    for (const Wanted& each : wanted_) ids.push_back(each.capsule);
    std::vector<Capsule> capsules = server.capsules(ids);
    std::ranges::sort(capsules, {}, &Capsule::id);
    std::vector<Step> steps;
    for (const Wanted& each : wanted_) {
      poll_interrupts();
      const auto found = std::ranges::lower_bound(capsules, each.capsule, {}, &Capsule::id);
      if (found != capsules.end() && found->id() == each.capsule)
        steps.emplace_back(keys_for(*each.stored, each.owner, *found));
    }
    return steps;
  }

 private:
  struct Wanted {
    const StoredConsent* stored;
    Tester owner;
    CapsuleId capsule;
  };

  Suite suite_;
  std::vector<Wanted> wanted_;
  size_t bytes_ = 0;
};

}  // namespace

Answer prove(ConsentServer& server, const Params& params, std::optional<std::string_view> identity,
             const Tester& prover, const ConsentRequest& request) {
  const RequestDigest digest = request.digest();
  return answer_for(prover.open(server.challenge(params, identity, digest)), digest);
}

ConsentChannel::ConsentChannel(ConsentServer& server, Params params, std::optional<std::string> identity,
                               Tester prover, std::string role)
    : server_(&server),
      params_(std::move(params)),
      identity_(std::move(identity)),
      prover_(std::move(prover)),
      role_(std::move(role)) {}

ConsentReply ConsentChannel::send(std::vector<Step> steps) const {
  const ConsentRequest request = ConsentRequest::create(role_, std::move(steps));
  return ConsentReply::from_bytes(
      server_->submit(request, prove(*server_, params_, identity_, prover_, request)));
}

// A reply names only so many capsules, so those of its consents that still lack keys go round again.
uint64_t ConsentChannel::add_keys(std::vector<StoredConsent> consents, const Vouch& vouch) const {
  std::set<std::pair<ConsentId, CapsuleId>> tried;
  uint64_t added = 0;
  while (!consents.empty()) {
    std::vector<StoredConsent> next;
    Round round(params_.suite());
    const auto send_round = [&] {
      if (round.is_empty()) return;
      std::vector<Step> steps = std::exchange(round, Round(params_.suite())).steps(*server_);
      added += steps.size();
      for (StoredConsent& stored : send(std::move(steps)).consents) {
        if (wants_keys(stored)) next.push_back(std::move(stored));
      }
    };
    for (const StoredConsent& stored : consents) {
      const auto is_new = [&](const CapsuleId& capsule) { return !tried.contains({stored.id, capsule}); };
      if (!wants_keys(stored) || std::ranges::none_of(stored.without_keys, is_new)) continue;
      const std::optional<Tester> owner =
          stored.consent.terms().role == role_ ? vouch(stored.consent) : std::nullopt;
      for (const CapsuleId& capsule : stored.without_keys) {
        if (owner && tried.emplace(stored.id, capsule).second) round.add(stored, *owner, capsule);
        if (round.is_full()) send_round();
      }
    }
    send_round();
    consents = std::move(next);
  }
  return added;
}

OwnersConsents::OwnersConsents(ConsentServer& server, const SecretKey& key, std::string_view role)
    : trapdoor_(trapdoor1(key)),
      tester_(trapdoor_),
      role_(role),
      channel_(server, key.params(), key.owner().identity, tester_, role_) {}

uint64_t OwnersConsents::grant(const ConsentLimits& limits) const {
  const Consent consent = Consent::create({.recipient = tester_.recipient(),
                                           .role = role_,
                                           .scopes = limits.scopes,
                                           .years = limits.years,
                                           .until = limits.until,
                                           .is_standing = limits.is_standing},
                                          &tester_);
  step::Grant grant{trapdoor_.owner().identity, consent};
  if (limits.is_standing) grant.standing = trapdoor_;
  // Not for her older consents: the server could show one that she has withdrawn.
  return channel_.add_keys(channel_.send({grant}).consents, [&](const Consent& stored) {
    return stored.terms() == consent.terms() ? std::optional(tester_) : std::nullopt;
  });
}

ConsentReply OwnersConsents::withdraw(std::span<const std::string> scopes) const {
  step::Withdraw withdraw;
  for (const std::string& scope : scopes) withdraw.scopes.push_back(scope_id(scope));
  return channel_.send({withdraw});
}

// With no part in force, a consent would look like one that names no scope.
std::vector<StoredConsent> OwnersConsents::list() const {
  std::vector<StoredConsent> consents = channel_.send({step::List{}}).consents;
  std::erase_if(consents, [this](const StoredConsent& stored) {
    const ConsentTerms& terms = stored.consent.terms();
    return terms.recipient != tester_.recipient() || std::ranges::count(stored.is_in_force, true) == 0;
  });
  return consents;
}

}  // namespace ibeet
