#include "server/consent/grantees.h"

#include "glue/once.h"
#include "server/base/roles.h"
#include "server/consent/consent_tables.h"
#include "server/consent/limited_grants.h"
#include "server/consent/withdrawals.h"
#include "server/sealing/study_keys.h"

namespace ibeet::pg {
namespace {

// For a role that has the key of none of its studies. It may have no study.
void explain_unused_keys(std::span<const StudyKey> keys, const std::optional<NameData>& study,
                         Snapshot snapshot) {
  const auto fits_a_study = [snapshot](const StudyKey& key) {
    return has_release_1_1() && has_row(kStudiesByKey, snapshot, {key.id()});
  };
  if (!keys.empty() && std::ranges::none_of(keys, fits_a_study)) throw_wrong_study_key();
  if (study) throw_missing_study_key(*study);
  static OnceInAStatement warning;
  if (keys.empty() || !warning.is_due()) return;
  warn({kStudyKeyState, "the study key is for a role whose privileges the current role does not inherit",
        "Its consents do not count here, even for a superuser. Use SET ROLE."});
}

}  // namespace

std::vector<Grantee> current_grantees(Snapshot snapshot) {
  const std::vector<StudyKey> keys = given_study_keys();
  const bool has_studies = has_release_1_1();
  const bool has_limits = has_release_1_2();
  std::vector<Grantee> grantees;
  std::optional<NameData> locked_study;
  bool has_unlocked = false;
  for (const NameData& role : inherited_roles()) {
    Grantee& grantee = grantees.emplace_back(Grantee{role, std::nullopt});
    if (!has_studies) continue;
    grantee.has_identity_grants = may_have_row(kIdentityGrantsTo, {role});
    grantee.has_value_grants = may_have_row(kValueGrantsTo, {role});
    grantee.has_marks = may_have_row(kRevocations, {role});
    grantee.has_limited_grants = has_limits && may_have_row(kLimitedGrants, {role});
    grantee.has_withdrawals = grantee.has_limited_grants && may_have_row(kWithdrawals, {role});
    scan(kStudies, snapshot, {role}, [&](const Row& study) {
      if (const StudyKey* key = key_with_id(keys, study.bytes("key_id"))) {
        grantee.study_key = *key;
        has_unlocked = true;
      } else {
        locked_study = role;
      }
      return false;
    });
  }
  if (!has_unlocked) explain_unused_keys(keys, locked_study, snapshot);
  return grantees;
}

}  // namespace ibeet::pg
