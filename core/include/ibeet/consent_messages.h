// What an owner or a registrar asks of a server, how it proves who it is, and what comes back. Most programs
// want consent_client.h instead. docs/formats-consent.md specifies the bytes.
#pragma once

#include <variant>

#include "ibeet/consent.h"

namespace ibeet {

using ConsentId = std::array<uint8_t, 16>;  // the server draws it

inline constexpr size_t kMaxRequestSize = size_t{16} << 20;
inline constexpr size_t kMaxSteps = 4096;

namespace step {

// Stores a consent, without keys. The reply shows the owner's consents.
struct Grant {
  std::string identity;
  Consent consent;
  std::optional<Trapdoor> standing = std::nullopt;
};

// One capsule's keys, with an empty entry for each part that gets none. The reply shows the owner's consents.
struct AddKeys {
  RecipientId recipient;
  ConsentId consent;
  CapsuleId capsule;
  std::vector<SecretBytes> parts;
};

// For an owner: ends her consent to these scopes or, with none, to all.
struct Withdraw {
  std::vector<ScopeId> scopes;
};

// For a registrar: ends a consent that a registrar gave.
struct End {
  RecipientId recipient;
  ConsentId consent;
};

// The reply shows the sender's consents. For a registrar, those of the next few hundred owners by their ids.
struct List {
  std::optional<RecipientId> after = std::nullopt;
};

// For an owner, and alone in a request that goes to ibeet_history.
struct History {
  bool is_of_all_roles = false;
};

// For a registrar: puts a sync into the journal.
struct Synced {};

}  // namespace step

using Step = std::variant<step::Grant, step::AddKeys, step::Withdraw, step::End, step::List, step::History,
                          step::Synced>;

using RequestDigest = std::array<uint8_t, 32>;

// Steps for the consents to one role. No two requests are alike, since each has a nonce.
class ConsentRequest : public SecretObject<ConsentRequest, Kind::consent_request> {
 public:
  static ConsentRequest create(std::string_view role, std::vector<Step> steps);
  static ConsentRequest from_bytes(ByteView bytes);

  const std::string& role() const { return role_; }
  const std::vector<Step>& steps() const { return steps_; }
  RequestDigest digest() const;

 private:
  ConsentRequest() = default;
  std::string role_;
  std::vector<Step> steps_;
};

// For ibeet_history: about one role or, with none, about all.
ConsentRequest history_request(std::optional<std::string_view> role);
// Throws invalid_argument for any other request.
step::History history_step_of(const ConsentRequest& request);

struct StoredConsent {
  ConsentId id;
  Consent consent;
  std::vector<bool> is_in_force;        // for each part: neither withdrawn nor replaced. It may have expired.
  std::vector<CapsuleId> without_keys;  // the first of them, if they are many
};

struct ConsentReply {
  static ConsentReply from_bytes(ByteView bytes);
  Bytes bytes() const;

  uint64_t ended = 0;                     // consents that lost a part, or all
  uint64_t ended_whole = 0;               // those of them that named no scope
  std::vector<StoredConsent> consents{};  // in the order of their recipient ids
  std::vector<RecipientId> barred{};      // those for whom a registrar's grant was skipped
};

// The proof. The server makes a capsule for the sender, who opens it and answers for one request. The server
// keeps only the challenge's id, from which nobody can work out the answer.
using Answer = std::array<uint8_t, 32>;
using ChallengeId = std::array<uint8_t, 32>;

Answer answer_for(const TagReader& challenge, const RequestDigest& request);
ChallengeId challenge_id(const Answer& answer, const RequestDigest& request);

RecipientId recipient_under(const AuthorityId& authority, std::string_view identity);
// Whom a registrar's challenges are for. No identity has this id.
RecipientId registrar_recipient(const AuthorityId& authority);

}  // namespace ibeet
