#pragma once

#include "server/consent/limited_grants.h"

namespace ibeet::pg {

// For an owner who has proved who she is: ends her consents to these scopes or, with none, to all, and every
// one that names no scope. It adds them to the counts of `reply`. It waits for no lock.
void withdraw(const NameData& grantee, const RecipientId& owner, std::span<const ScopeId> scopes,
              ConsentReply& reply);
// Ends and counts them all, though not as her own withdrawal, and with no entry in the journal.
uint64_t end_consents(const NameData& grantee, const RecipientId& owner);
// The same for one, whose keys stay until `erase_ended`.
void end_limited(const NameData& grantee, const LimitedGrant& grant);

}  // namespace ibeet::pg
