#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// For an owner who has proved who she is: ends her consents to these scopes or, with none, to all, and every
// one that names no scope. It adds them to the counts of `reply`. It waits for no lock.
void withdraw(const NameData& grantee, const RecipientId& owner, std::span<const ScopeId> scopes,
              ConsentReply& reply);
// The same with no entry in the journal.
void end_consents(const NameData& grantee, const RecipientId& owner, std::span<const ScopeId> scopes,
                  ConsentReply& reply);

}  // namespace ibeet::pg
