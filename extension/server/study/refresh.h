#pragma once

#include "server/consent/grantees.h"

namespace ibeet::pg {

struct Refreshed {
  int64 kept;  // with the new ones
  int64 added;
};

// Makes a study's kept openings those of all stored capsules that its consents open. It locks no consent.
Refreshed refresh_openings(const NameData& role, const StudyKey& key, Snapshot snapshot);

}  // namespace ibeet::pg
