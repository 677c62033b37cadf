// Gives and withdraws limited consent, over any way of reaching the server. No trapdoor leaves this process,
// but for a standing consent. The server is trusted for nothing that could widen a consent.
#pragma once

#include <functional>

#include "ibeet/consent_messages.h"

namespace ibeet {

// Each call is one function of the extension. They need not share a transaction or a connection.
class ConsentServer {
 public:
  virtual ~ConsentServer() = default;

  // ibeet_challenge or, with no identity, ibeet_registrar_challenge
  virtual Capsule challenge(const Params& params, std::optional<std::string_view> identity,
                            const RequestDigest& request) = 0;
  // ibeet_request
  virtual Bytes submit(const ConsentRequest& request, const Answer& answer) = 0;
  // ibeet_get_capsule: those that exist
  virtual std::vector<Capsule> capsules(std::span<const CapsuleId> ids) = 0;
};

// Asks for a challenge, and answers it. With no identity, `prover` is the registrar's.
Answer prove(ConsentServer& server, const Params& params, std::optional<std::string_view> identity,
             const Tester& prover, const ConsentRequest& request);

// The requests of one owner or registrar about one role.
class ConsentChannel {
 public:
  // With no identity, `prover` is the registrar's, for registrar_recipient.
  ConsentChannel(ConsentServer& server, Params params, std::optional<std::string> identity, Tester prover,
                 std::string role);

  ConsentReply send(std::vector<Step> steps) const;

  // Gives the owner's tester for a consent that the caller has reason to trust, and nothing for any other.
  using Vouch = std::function<std::optional<Tester>(const Consent&)>;
  // Adds the missing keys of those that have not expired, and returns for how many capsules.
  uint64_t add_keys(std::vector<StoredConsent> consents, const Vouch& vouch) const;

 private:
  ConsentServer* server_;
  Params params_;
  std::optional<std::string> identity_;
  Tester prover_;
  std::string role_;
};

struct ConsentLimits {
  std::vector<std::string> scopes{};  // with none, all of her values
  std::vector<Period> years{};        // with none, all periods, and values that have none
  std::optional<Instant> until = std::nullopt;
  // Hands over the Type-1 trapdoor, so that new capsules need no keys. Then only the server enforces limits.
  bool is_standing = false;
};

// One owner's consents to one role.
class OwnersConsents {
 public:
  OwnersConsents(ConsentServer& server, const SecretKey& key, std::string_view role);

  // Replaces what she gave for those scopes before, and keeps the others. Returns for how many capsules it
  // gave keys.
  uint64_t grant(const ConsentLimits& limits) const;
  // Ends her consents to these scopes, also a registrar's, and every consent of hers that names no scope.
  // With none, it ends them all.
  ConsentReply withdraw(std::span<const std::string> scopes = {}) const;
  // As the server states them.
  std::vector<StoredConsent> list() const;

 private:
  Trapdoor trapdoor_;
  Tester tester_;
  std::string role_;
  ConsentChannel channel_;
};

}  // namespace ibeet
