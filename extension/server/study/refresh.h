#pragma once

#include "server/consent/grantees.h"

namespace ibeet::pg {

struct Refreshed {
  int64 kept;  // with the new ones
  int64 added;
};

// Makes a study's kept openings those of all stored capsules that its whole consents open, and brings the
// keys of its limited ones under one seal. It waits for nobody, and no grant or revocation waits for it.
Refreshed refresh(const NameData& role, const StudyKey& key);

}  // namespace ibeet::pg
