// A shared value is lost without its capsule. So a transaction that writes values holds their capsule: it
// locks a stored copy against ibeet_vacuum, or else stores one.
//
// Neither ever waits. Writers with one key make the same capsules, in any order, and would deadlock. Where
// another transaction is storing or deleting a capsule, this one stores a spare copy.
#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// False if there is no copy to hold.
bool hold_capsule(ByteView id);
// True if it had to store a copy. It refuses a barred owner's.
bool hold_or_store_capsule(const Capsule& capsule);

}  // namespace ibeet::pg
