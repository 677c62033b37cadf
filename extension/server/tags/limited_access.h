// What limited consents open, for one role at one moment.
#pragma once

#include "server/capsules/openings.h"
#include "server/consent/limited_grants.h"

namespace ibeet::pg {

class LimitedAccess {
 public:
  // To one value. All is empty if no consent covers it.
  struct Access {
    std::optional<TagReader> whole;
    std::optional<LabelReader> labelled;
    bool lacks_keys = false;  // a consent covers it, and has no keys for its capsule yet
    const Grantee* lacks_study_key = nullptr;
  };

  // `grantees` must outlive it.
  LimitedAccess(std::span<const Grantee> grantees, Snapshot snapshot, TimestampTz time)
      : grantees_(grantees), snapshot_(snapshot), time_(time) {}

  Access to(CiphertextView ciphertext, const RecipientId& owner);

 private:
  // What one consent says of one capsule and scope.
  struct Part {
    std::vector<Period> years;
    std::optional<TagReader> whole{};
    std::vector<LabelKey> keys{};
    bool lacks_keys = false;
    const Grantee* lacks_study_key = nullptr;
  };
  struct CapsuleAndScope {
    CapsuleSource capsule;
    ScopeId scope;
    uint64_t is_labelled;  // a whole word, since the cache hashes and compares the bytes
  };

  std::vector<Part> read_parts(CiphertextView ciphertext, const RecipientId& owner);
  Part read_part(const Grantee& grantee, const LimitedGrant& grant, size_t part, CiphertextView ciphertext);
  SecretBytes unseal(const Grantee& grantee, Datum sealed);

  std::span<const Grantee> grantees_;
  Snapshot snapshot_;
  TimestampTz time_;
  std::map<const Grantee*, std::shared_ptr<Unsealer>> unsealers_;
  BoundedCache<CapsuleAndScope, std::vector<Part>> parts_{cache_budget() / 8};
};

// NULL for a value whose keys are missing could pass for a true count. So it warns, or throws.
void complain_of_missing_keys();

}  // namespace ibeet::pg
