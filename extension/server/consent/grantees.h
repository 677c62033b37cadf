// The roles whose consents the current role has, with the keys that the session gave for their studies.
#pragma once

#include "server/sealing/sealing.h"

namespace ibeet::pg {

struct Grantee {
  NameData role;
  std::optional<StudyKey> study_key;  // empty without a study, or if the session gave none for it
  // Whether there may be any such row, so that most capsules need no look-up in that table.
  bool has_identity_grants = true;
  bool has_value_grants = true;
  bool has_limited_grants = false;
  bool has_marks = false;
  bool has_withdrawals = false;
};

// A missing or wrong key would give counts of 0, so it is an error.
std::vector<Grantee> current_grantees(Snapshot snapshot);

}  // namespace ibeet::pg
