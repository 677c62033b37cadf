// A table's new rows must spell their owners as its old ones do.
#pragma once

#include "load/target.h"

namespace ibeet::load {

// Release 1.1 took a FHIR reference whole. If the table has such owners, or may have, a reference that was
// only assumed stays whole too, and one that was asked for is refused.
void follow_stored_owners(const Target& target, Column& owner, bool allows_mixed);

}  // namespace ibeet::load
