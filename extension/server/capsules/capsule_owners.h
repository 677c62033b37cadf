// Between stored capsules and their owners, by indexes that release 1.2 added. No capsule is read.
#pragma once

#include "glue/tables.h"

namespace ibeet::pg {

// Empty if no row has it now.
std::optional<RecipientId> owner_of_stored_capsule(const CapsuleId& id);

// In order, and each once.
std::vector<CapsuleId> capsules_of_owner(const RecipientId& owner, Snapshot snapshot);

}  // namespace ibeet::pg
