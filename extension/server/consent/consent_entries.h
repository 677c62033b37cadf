// Consents as entries of the journal.
//
// Those from before the journal have none, whether they came with an update or with an old dump. One rule
// serves both: while an owner has no entry for a role, her consents to it stand for their own opening
// entries.
#pragma once

#include "server/consent/limited_grants.h"
#include "server/consent/withdrawals.h"
#include "server/journal/journal.h"

namespace ibeet::pg {

// With the consent's own time and giver. The row is of a whole consent, or of one for a single value.
Entry entry_of(std::string_view event, const Row& consent);
// With its scopes that are in force.
Entry entry_of(std::string_view event, const NameData& grantee, const LimitedGrant& grant);

// That it ends now.
Entry end_entry(const NameData& grantee, const LimitedGrant& grant);
// While her consents, which have the names of the scopes, are still there.
Entry withdrawal_entry(const NameData& grantee, const RecipientId& owner, std::span<const ScopeId> scopes);
void set_dates(Entry& entry, const Withdrawal& withdrawal);

// It comes before all others.
Entry opening_entry(const Row& consent);
// Before any change to her consents to the role: writes her opening entries, unless she has an entry.
void open_journal(const NameData& grantee, const RecipientId& owner);

// After it is stored. There is no entry if nothing of it is in force.
void journal_limited_grant(const NameData& grantee, const RecipientId& owner, const ConsentId& id);

// Her whole and single-value consents that have not been revoked.
void for_each_trapdoor_consent(const NameData& grantee, const RecipientId& owner, Snapshot snapshot,
                               const std::function<void(const Row&)>& visit);
// Her consents of every kind that have not been ended. They may have expired.
void for_each_consent_entry(std::string_view event, const NameData& grantee, const RecipientId& owner,
                            Snapshot snapshot, const std::function<void(Entry&)>& visit);
// Those that have a row of anybody's consent, keys or kept openings.
std::vector<NameData> roles_with_consents(Snapshot snapshot);

}  // namespace ibeet::pg
