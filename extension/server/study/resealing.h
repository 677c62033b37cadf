// Changes to all of a study's consents at once.
#pragma once

#include "server/sealing/sealing.h"

namespace ibeet::pg {

// Waits until no change of the role's consents is under way, and keeps grants out from then on. While it
// waits for a row it holds nothing: the row's holder, such as a revocation, may be about to grant.
void take_study(const NameData& role);

// After `take_study`: seals the role's consents to its new study, and counts them. `old` opens those that
// were sealed before, as `snapshot` shows them.
int64 seal_all(const NameData& role, Unsealer* old, Snapshot snapshot);

// Each transaction that adds keys makes a seal, which is as large as a capsule. This brings the keys under
// the one that most have, and erases the others. It never waits.
void merge_seals(const NameData& role, Unsealer& study);

}  // namespace ibeet::pg
