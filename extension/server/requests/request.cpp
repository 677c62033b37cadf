// ibeet_request: carries out the steps of an owner or a registrar.
#include "glue/text_encoding.h"
#include "server/barring/barred.h"
#include "server/base/roles.h"
#include "server/base/times.h"
#include "server/consent/consent_entries.h"
#include "server/consent/consent_tables.h"
#include "server/consent/limited_keys.h"
#include "server/consent/revoke.h"
#include "server/consent/withdrawals.h"
#include "server/requests/challenges.h"

namespace ibeet::pg {
namespace {

constexpr size_t kOwnersInAList = 500;
constexpr size_t kConsentsOfAnOwner = 256;
constexpr size_t kCapsulesNamed = 1000;  // for each consent in a reply

void require(bool is_allowed, const char* otherwise) {
  if (!is_allowed) throw SqlError{kWrongKeyState, otherwise};
}

class Steps {
 public:
  Steps(FunctionCallInfo fcinfo, const ConsentRequest& request, const Sender& sender)
      : fcinfo_(fcinfo), role_text_(request.role()), role_(role_of(request)), sender_(sender) {}

  void operator()(const step::Grant& step) {
    require_execute(fcinfo_, "ibeet_grant", "ibeet_trapdoor");
    role_named(role_);
    const ConsentTerms& terms = step.consent.terms();
    require(terms.recipient == recipient_under(sender_.authority, step.identity) && is_senders(terms) &&
                terms.role == role_text_ &&
                (!step.standing || proven_owner(*step.standing) == terms.recipient),
            "the consent is for another owner, giver or role than the request");
    // One that the database's encoding lacks would break the view of consents.
    for (const std::string& scope : terms.scopes) from_utf8(bytes_of(scope));
    // It would outrank every withdrawal until then. Somewhere it may be tomorrow already.
    if (terms.signed_on && date_of(*terms.signed_on) > utc_today() + 1)
      throw SqlError{ERRCODE_INVALID_PARAMETER_VALUE, "a consent is signed on a day that has not come yet"};
    hold_off_bars();
    if (is_barred(terms.recipient)) {
      if (!sender_.is_registrar()) throw_barred();
      return reply_.barred.push_back(terms.recipient);
    }
    shown_.insert(terms.recipient);
    if (is_withdrawn(terms)) return;
    study_lock(role_, ShareLock).take();  // so that closing the study finds it
    check_stored(terms);
    open_journal(role_, terms.recipient);
    const ConsentId id = store_limited_grant(role_, sender_.authority, step.consent, sender_.challenged_at);
    if (step.standing) {
      const ByteView bytes = step.standing->expose_secret_bytes();
      store_keys(role_, terms.recipient, id, kAllCapsules,
                 std::array{SecretBytes(bytes.begin(), bytes.end())});
    }
    journal_limited_grant(role_, terms.recipient, id);
    if (terms.giver == Giver::owner) erase_ended(role_, terms.recipient);
  }

  // The consent may have ended since the sender saw it.
  void operator()(const step::AddKeys& step) {
    require_execute(fcinfo_, "ibeet_grant", "ibeet_trapdoor");
    require(sender_.is_registrar() || step.recipient == sender_.recipient, "the keys are for another owner");
    hold_off_bars();
    shown_.insert(step.recipient);
    const HeldSnapshot snapshot = HeldSnapshot::latest();
    const std::optional<LimitedGrant> grant = find(step.recipient, step.consent, snapshot);
    if (!grant || grant->parts_in_force() == 0 || grant->terms().is_standing) return;
    std::vector<SecretBytes> parts = step.parts;
    const auto fits = [&grant](const SecretBytes& part) {
      return part.empty() || part.size() == grant->terms().keys_size();
    };
    if (parts.size() != grant->terms().parts() || !std::ranges::all_of(parts, fits))
      throw Error(ErrorCode::invalid_argument, "the keys do not fit the consent's scopes and years");
    for (size_t part = 0; part < parts.size(); ++part) {
      if (!grant->is_in_force[part]) parts[part].clear();
    }
    if (!has_row(kLimitedKeys, snapshot, {role_, step.recipient, step.consent, step.capsule}))
      store_keys(role_, step.recipient, step.consent, step.capsule, parts);
  }

  void operator()(const step::Withdraw& step) {
    require_execute(fcinfo_, "ibeet_revoke", "ibeet_trapdoor");
    require(!sender_.is_registrar(), "only an owner can withdraw");
    withdraw(role_, sender_.recipient, step.scopes, reply_);
  }

  void operator()(const step::End& step) {
    require_execute(fcinfo_, "ibeet_revoke", "ibeet_trapdoor");
    require(sender_.is_registrar(), "only a registrar can end a consent by its id");
    const std::optional<LimitedGrant> grant = find(step.recipient, step.consent, HeldSnapshot::latest());
    if (!grant) return;
    require(is_senders(grant->terms()), "a registrar ends only what a registrar gave");
    if (grant->parts_in_force() != 0) {
      ++reply_.ended;
      append(end_entry(role_, *grant).stamp());
    }
    end_limited(role_, *grant);
    if (!erase_ended(role_, step.recipient)) warn_of_locked_row();
  }

  void operator()(const step::List& step) {
    if (!sender_.is_registrar()) {
      shown_.insert(sender_.recipient);
    } else if (!std::exchange(has_listed_, true)) {
      const HeldSnapshot snapshot = HeldSnapshot::latest();
      size_t listed = 0;
      for_each_limited_owner(role_, sender_.authority, step.after ? ByteView(*step.after) : ByteView(),
                             snapshot, [&](const RecipientId& owner) {
                               return (listed += show(owner, snapshot) ? 1 : 0) < kOwnersInAList;
                             });
    }
  }

  void operator()(const step::History& /*step*/) const {
    throw Error(ErrorCode::invalid_argument, "a request for a history goes to ibeet_history");
  }

  void operator()(const step::Synced& /*step*/) const {
    require(sender_.is_registrar(), "only a registrar can sync");
    Entry entry("sync", role_, kNoOwner);
    entry.set(Entry::kAuthority, sender_.authority);
    append(entry.stamp());
  }

  Bytes finish() {
    const HeldSnapshot snapshot = HeldSnapshot::latest();
    for (const RecipientId& owner : shown_) {
      const ScratchMemory memory;
      show(owner, snapshot);
    }
    for (auto& [owner, consents] : states_) std::ranges::move(consents, std::back_inserter(reply_.consents));
    return reply_.bytes();
  }

 private:
  bool is_senders(const ConsentTerms& terms) const {
    return sender_.is_registrar() ? terms.giver == Giver::registrar
                                  : terms.giver == Giver::owner && terms.recipient == sender_.recipient;
  }

  // Whether nothing of a registrar's consent would be in force. For her own, that is an error.
  bool is_withdrawn(const ConsentTerms& terms) const {
    const Withdrawals withdrawals(role_, terms.recipient, HeldSnapshot::latest());
    // One that a faster clock has dated came before this request.
    if (terms.giver == Giver::owner && withdrawals.newest() > GetCurrentTimestamp()) return false;
    size_t ended = 0;
    for (size_t part = 0; part < terms.parts(); ++part) {
      const auto scope = terms.scopes.empty() ? std::nullopt : std::optional(scope_id(terms.scopes[part]));
      ended += withdrawals.end(terms, sender_.challenged_at, scope) ? 1 : 0;
    }
    if (ended != 0 && terms.giver == Giver::owner) {
      throw SqlError{ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                     "the owner has withdrawn since she made this request",
                     "If she wants to consent after all, she must ask again."};
    }
    return ended == terms.parts();
  }

  // Anyone can be the registrar of an authority of their own. No row of another's is touched, since
  // PostgreSQL's counters would show that.
  std::vector<LimitedGrant> grants_of(const RecipientId& owner, Snapshot snapshot) const {
    if (!has_row(kLimitedGrantsUnder, snapshot, {role_, sender_.authority, owner})) return {};
    return limited_grants_of(role_, owner, snapshot);
  }

  void check_stored(const ConsentTerms& terms) const {
    const HeldSnapshot snapshot = HeldSnapshot::latest();
    if (terms.giver == Giver::registrar && !has_row(kStudies, snapshot, {role_}) && was_closed(role_)) {
      throw SqlError{ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                     "the study of " + describe_role(role_) + " was closed",
                     "If it is to have consents again, run \"ibeet study create\" first."};
    }
    if (grants_of(terms.recipient, snapshot).size() >= kConsentsOfAnOwner)
      throw Error(ErrorCode::too_large, "an owner can have at most 256 limited consents to one role");
    if (terms.giver == Giver::owner && has_row(kIdentityGrants, snapshot, {terms.recipient, role_})) {
      warn({ERRCODE_WARNING,
            "the owner's whole consent to " + describe_role(role_) + " stays, whatever these limits say",
            "To share less, revoke first."});
    }
  }

  std::optional<LimitedGrant> find(const RecipientId& owner, const ConsentId& id, Snapshot snapshot) const {
    for (LimitedGrant& grant : grants_of(owner, snapshot)) {
      if (grant.id == id) return std::move(grant);
    }
    return std::nullopt;
  }

  // False if the sender's authority has no consent of hers in force.
  bool show(const RecipientId& owner, Snapshot snapshot) {
    std::vector<StoredConsent> consents;
    for (LimitedGrant& grant : grants_of(owner, snapshot)) {
      if (grant.parts_in_force() == 0) continue;
      std::vector<CapsuleId> lacking = capsules_without_keys(role_, grant, snapshot);
      lacking.resize(std::min(lacking.size(), kCapsulesNamed));
      consents.push_back(
          {grant.id, std::move(grant.consent), std::move(grant.is_in_force), std::move(lacking)});
    }
    if (consents.empty()) return false;
    states_[owner] = std::move(consents);
    return true;
  }

  FunctionCallInfo fcinfo_;
  std::string_view role_text_;
  NameData role_;
  Sender sender_;
  bool has_listed_ = false;
  std::set<RecipientId> shown_;
  std::map<RecipientId, std::vector<StoredConsent>> states_;
  ConsentReply reply_;
};

}  // namespace

IBEET_FUNCTION(ibeet_request) {
  begin_change_of_consent(fcinfo, "ibeet_request()", "request and answer");
  const auto request = object_of<ConsentRequest>(PG_GETARG_DATUM(0));
  Steps steps(fcinfo, request, proven_sender(request, varlena_bytes(PG_GETARG_DATUM(1))));
  for (const Step& step : request.steps()) {
    poll_interrupts();
    const ScratchMemory memory;
    std::visit(steps, step);
  }
  return make_varlena(steps.finish());
}

}  // namespace ibeet::pg
