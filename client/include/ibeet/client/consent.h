// Limited consent, in your transaction:
//
//   ConsentDatabase server(database);
//   OwnersConsents(server, key, "office").grant({.scopes = {"visits.dx"}, .years = {2024, 2025}});
#pragma once

#include "ibeet/client/database.h"
#include "ibeet/consent_client.h"
#include "ibeet/registrar.h"

namespace ibeet::client {

// A row of ibeet_journal, which docs/governance.md explains. What is NULL there is empty here. Times are in
// ISO 8601 and UTC.
struct JournalEntry {
  std::string happened_at, event, done_by, role;
  Bytes recipient;
  std::string kind, giver;
  Bytes consent_id;
  std::optional<std::vector<std::string>> scopes;
  std::vector<ScopeId> scope_ids;
  std::vector<Period> years;
  std::string valid_until, signed_on;
  bool is_standing = false;
  Bytes capsule_id, nonce;
  std::optional<bool> is_vouched;
  Bytes authority;
};

class ConsentDatabase final : public ConsentServer {
 public:
  // Throws unsupported if the extension there is older than 1.2. It must not outlive `database`.
  explicit ConsentDatabase(const Database& database);

  Capsule challenge(const Params& params, std::optional<std::string_view> identity,
                    const RequestDigest& request) override;
  Bytes submit(const ConsentRequest& request, const Answer& answer) override;
  std::vector<Capsule> capsules(std::span<const CapsuleId> ids) override {
    return database_->get_capsules(ids);
  }

  struct Status {
    uint64_t whole, single_values, limited, expired;  // consents
    uint64_t capsules_without_keys, owners_without_keys;
  };
  // It takes the role's privileges, and no key.
  Status status(std::string_view role) const;

  using EntryVisitor = std::function<void(const JournalEntry&)>;
  // What the current role may see, oldest first. It can be narrowed to one role and to one owner.
  void read_journal(const EntryVisitor& visit, std::optional<std::string_view> role = std::nullopt,
                    std::optional<RecipientId> owner = std::nullopt) const;
  // An owner's own entries, and then her consents in force. No trapdoor leaves this process.
  std::vector<JournalEntry> history(const SecretKey& key,
                                    std::optional<std::string_view> role = std::nullopt);

 private:
  const Database* database_;
};

// A row of a registrar's list. An owner may have several.
struct SignedForm {
  std::string owner;
  std::vector<std::string> scopes{};  // with none, all of her values
  std::vector<Period> years{};
  std::optional<Instant> until = std::nullopt;
  std::optional<std::chrono::sys_days> signed_on = std::nullopt;
  size_t line = 0;  // for messages
};

struct SyncOptions {
  // How many owners may lose consent. By default a tenth of those who have it, or two; and none by an empty
  // list.
  std::optional<uint64_t> most_withdrawals = std::nullopt;
  bool is_dry_run = false;  // it only counts the first four of the report
};

struct SyncReport {
  uint64_t kept = 0;
  uint64_t granted = 0;
  uint64_t ended = 0;
  uint64_t owners_losing = 0;  // for whom the list covers less than before
  uint64_t outranked = 0;      // rows that an owner's own withdrawal overrules, in whole or in part
  size_t first_outranked_line = 0;
  uint64_t capsules_keyed = 0;
  uint64_t unverified = 0;  // owners' own consents that lack keys, and whose MAC fails
  uint64_t barred = 0;      // rows that were skipped, since the owner was erased or has moved
  size_t first_barred_line = 0;
};

// Makes what registrars of this authority gave to the role equal to the list, and adds all missing keys.
// `next` gives the rows, and then nothing. They are sorted in a temporary file, which gets no key. Throws
// invalid_argument, before it changes anything, for a bad row or too many withdrawals.
SyncReport sync_consents(ConsentServer& server, const Registrar& registrar, std::string_view role,
                         const std::function<std::optional<SignedForm>()>& next,
                         const SyncOptions& options = {});

}  // namespace ibeet::client
