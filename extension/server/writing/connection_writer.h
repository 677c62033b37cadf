// ibeet_encrypt_shared writes with a writer key of the connection's own, which it replaces after
// ibeet.capsule_reuse.
//
// A value can outlive the rollback that takes its capsule away: in a variable, a cursor or a plan, or at the
// client. Nothing here guesses whether it did. The connection remembers how to make each capsule that it has
// used since it last committed a write, and after a rollback its next such commit holds them all again.
#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// A shared value, whose capsule the transaction then holds.
Datum encrypt_shared(const std::shared_ptr<const Params>& params, std::string_view identity, ByteView value,
                     const EncryptOptions& options);

void install_connection_writer();

}  // namespace ibeet::pg
