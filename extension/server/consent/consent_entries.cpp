#include "server/consent/consent_entries.h"

#include "glue/text_encoding.h"
#include "server/base/roles.h"
#include "server/base/times.h"
#include "server/consent/consent_tables.h"
#include "server/consent/kept_openings.h"
#include "server/consent/limited_keys.h"

namespace ibeet::pg {
namespace {

using Elements = std::vector<std::optional<Datum>>;

void set_expiry(Entry& entry, TimestampTz until) {
  if (until != DT_NOEND) entry[Entry::kValidUntil] = TimestampTzGetDatum(until);
}

}  // namespace

Entry entry_of(std::string_view event, const Row& consent) {
  Entry entry(event, consent.name("grantee"), consent.bytes("recipient"));
  entry[Entry::kHappenedAt] = consent["granted_at"];
  entry.set(Entry::kDoneBy, consent.name("granted_by"));
  entry.set(Entry::kKind, bytes_of(is_for_one_value(consent) ? "value" : "whole"));
  entry.set(Entry::kGiver, bytes_of("owner"));
  set_expiry(entry, DatumGetTimestampTz(consent["valid_until"]));
  if (!is_for_one_value(consent)) return entry;
  entry.set(Entry::kConsentId, subject_of(consent));
  entry.set(Entry::kCapsuleId, consent.bytes("capsule_id"));
  entry.set(Entry::kNonce, consent.bytes("nonce"));
  entry[Entry::kIsVouched] = consent.find("is_vouched");
  return entry;
}

Entry entry_of(std::string_view event, const NameData& grantee, const LimitedGrant& grant) {
  const ConsentTerms& terms = grant.terms();
  Entry entry(event, grantee, terms.recipient);
  entry[Entry::kHappenedAt] = TimestampTzGetDatum(grant.granted_at);
  entry.set(Entry::kDoneBy, grant.granted_by);
  entry.set(Entry::kKind, bytes_of("limited"));
  entry.set(Entry::kGiver, bytes_of(terms.giver == Giver::owner ? "owner" : "registrar"));
  entry.set(Entry::kConsentId, grant.id);
  Elements scopes, years;
  for (size_t part = 0; part < terms.scopes.size(); ++part) {
    if (grant.is_in_force[part]) scopes.emplace_back(from_utf8(bytes_of(terms.scopes[part])));
  }
  for (const Period year : terms.years) years.emplace_back(Int32GetDatum(year));
  if (!terms.scopes.empty()) entry[Entry::kScopes] = make_array(TEXTOID, scopes);
  if (!years.empty()) entry[Entry::kYears] = make_array(INT4OID, years);
  set_expiry(entry, timestamp_of(terms.until));
  if (terms.signed_on) entry[Entry::kSignedOn] = DateADTGetDatum(date_of(*terms.signed_on));
  entry[Entry::kIsStanding] = BoolGetDatum(terms.is_standing);
  return entry;
}

Entry end_entry(const NameData& grantee, const LimitedGrant& grant) {
  Entry entry = entry_of("end", grantee, grant);
  entry[Entry::kHappenedAt].reset();
  return entry;
}

Entry withdrawal_entry(const NameData& grantee, const RecipientId& owner, std::span<const ScopeId> scopes) {
  Entry entry("withdrawal", grantee, owner);
  entry.set(Entry::kGiver, bytes_of("owner"));
  if (scopes.empty()) return entry;
  std::set<std::string> known;
  for (const LimitedGrant& grant : limited_grants_of(grantee, owner, HeldSnapshot::latest())) {
    for (size_t part = 0; part < grant.scopes.size(); ++part) {
      if (std::ranges::count(scopes, grant.scopes[part]) != 0) known.insert(grant.terms().scopes[part]);
    }
  }
  Elements names, ids;
  for (const std::string& name : known) names.emplace_back(from_utf8(bytes_of(name)));
  for (const ScopeId& id : scopes) ids.emplace_back(make_varlena(id));
  entry[Entry::kScopes] = make_array(TEXTOID, names);
  entry[Entry::kScopeIds] = make_array(BYTEAOID, ids);
  return entry;
}

void set_dates(Entry& entry, const Withdrawal& withdrawal) {
  entry[Entry::kHappenedAt] = TimestampTzGetDatum(withdrawal.withdrawn_at);
  entry[Entry::kOutranks] = DateADTGetDatum(withdrawal.outranks);
}

Entry opening_entry(const Row& consent) {
  Entry entry = entry_of("grant", consent);
  entry[Entry::kOrdinal] = Int64GetDatum(0);
  return entry;
}

// Two transactions can both write them, so readers drop the repeats.
void open_journal(const NameData& grantee, const RecipientId& owner) {
  if (!has_release_1_2()) return;
  const ScratchMemory memory;
  const HeldSnapshot snapshot =
      HeldSnapshot::latest();  // first, so that it has no consent whose entry is missed
  if (has_row(kJournal, SnapshotSelf, {grantee, owner})) return;
  std::vector<Entry> entries;
  for_each_trapdoor_consent(grantee, owner, snapshot,
                            [&entries](const Row& consent) { entries.push_back(opening_entry(consent)); });
  append(entries);
}

void journal_limited_grant(const NameData& grantee, const RecipientId& owner, const ConsentId& id) {
  for (const LimitedGrant& grant : limited_grants_of(grantee, owner, HeldSnapshot::latest())) {
    if (grant.id == id && grant.parts_in_force() != 0) append(entry_of("grant", grantee, grant).stamp());
  }
}

void for_each_trapdoor_consent(const NameData& grantee, const RecipientId& owner, Snapshot snapshot,
                               const std::function<void(const Row&)>& visit) {
  for (const Index index : {kIdentityGrants, kValueGrantsOfOwner}) {
    scan(index, snapshot, {owner, grantee}, [&](const Row& consent) {
      if (!is_revoked(consent, snapshot)) visit(consent);
      return true;
    });
  }
}

void for_each_consent_entry(std::string_view event, const NameData& grantee, const RecipientId& owner,
                            Snapshot snapshot, const std::function<void(Entry&)>& visit) {
  for_each_trapdoor_consent(grantee, owner, snapshot, [&](const Row& consent) {
    const ScratchMemory memory;
    Entry entry = entry_of(event, consent);
    visit(entry);
  });
  for (const LimitedGrant& grant : limited_grants_of(grantee, owner, snapshot)) {
    if (grant.parts_in_force() == 0) continue;
    Entry entry = entry_of(event, grantee, grant);
    visit(entry);
  }
}

std::vector<NameData> roles_with_consents(Snapshot snapshot) {
  std::vector<NameData> roles = names_in(kOpeningsOfOwner, "role", snapshot);
  for (const Index index : {kIdentityGrantsTo, kValueGrantsTo, kLimitedGrants, kLimitedKeys})
    std::ranges::copy(names_in(index, "grantee", snapshot), std::back_inserter(roles));
  std::ranges::sort(roles, {}, text_of_name);
  const auto is_same = [](const NameData& a, const NameData& b) {
    return text_of_name(a) == text_of_name(b);
  };
  roles.erase(std::unique(roles.begin(), roles.end(), is_same), roles.end());
  return roles;
}

}  // namespace ibeet::pg
