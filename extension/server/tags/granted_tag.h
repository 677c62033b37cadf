#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// Empty unless a consent covers the current role.
std::optional<Tag> granted_tag(Datum ciphertext);

}  // namespace ibeet::pg
