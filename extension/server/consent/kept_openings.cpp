#include "server/consent/kept_openings.h"

#include "server/base/settings.h"
#include "server/consent/consent_tables.h"

namespace ibeet::pg {
namespace {

constexpr size_t kRowsInAPage = 42;
constexpr size_t kRowsReadForOneFind = 10;
constexpr size_t kFindsOfALookUp = 64;  // fewer are not worth asking for the table's size

}  // namespace

KeptOpenings::KeptOpenings(const Grantee& grantee, Snapshot snapshot, TimestampTz time)
    : role_(grantee.role),
      has_marks_(grantee.has_marks),
      snapshot_(snapshot),
      time_(time),
      keeper_(grantee.study_key.value()),
      salts_(cache_budget() / 8) {}

std::optional<TagReader> KeptOpenings::find(const CapsuleId& id) {
  ++finds_;
  std::optional<TagReader> reader;
  scan(kOpenings, snapshot_, {id, role_}, [&](const Row& opening) {
    reader = reopen(opening, id);
    return false;
  });
  return reader;
}

bool KeptOpenings::is_time_to_read_all() {
  if (finds_ < kFindsOfALookUp) return false;
  if (!finds_until_reading_all_) finds_until_reading_all_ = estimated_count() / kRowsReadForOneFind;
  if (finds_ < *finds_until_reading_all_) return false;
  finds_until_reading_all_ = SIZE_MAX;
  return true;
}

size_t KeptOpenings::estimated_count() const {
  return kRowsInAPage * pages_of(data_relation(kOpenings.table));
}

void KeptOpenings::read_all(const std::function<bool(const CapsuleId&)>& is_known,
                            const std::function<bool(const CapsuleId&, const TagReader&)>& visit) {
  // Both scans go in the order of the owners' ids, so if either must stop, it is at the same owners.
  size_t room = salts_.reserve(std::min(estimated_count(), pages_of(data_relation(kIdentityGrantsTo.table))));
  scan_index_only(kIdentityGrantsTo, snapshot_, {role_}, [&](const Row& consent) {
    const auto owner = consent.id<RecipientId>("recipient");
    if (salts_.find(owner) == nullptr) salts_.put(owner, salt_in_force(consent));
    return --room != 0;
  });
  scan(kOpeningsOfOwner, snapshot_, {role_}, [&](const Row& opening) {
    const auto id = opening.id<CapsuleId>("capsule_id");
    const std::optional<TagReader> reader = is_known(id) ? std::nullopt : reopen(opening, id);
    return !reader || visit(id, *reader);
  });
}

std::optional<TagReader> KeptOpenings::reopen(const Row& opening, const CapsuleId& id) {
  const std::optional<ConsentSalt> salt = salt_of(opening.id<RecipientId>("recipient"));
  if (!salt) return std::nullopt;
  return keeper_.reopen(opening.bytes("opening"), id, *salt);
}

std::optional<ConsentSalt> KeptOpenings::salt_of(const RecipientId& owner) {
  if (const Salt* known = salts_.find(owner)) return *known;
  const ScratchMemory memory;
  Salt salt;
  scan_index_only(kIdentityGrantsTo, snapshot_, {role_, owner}, [&](const Row& consent) {
    salt = salt_in_force(consent);
    return false;
  });
  return salts_.put(owner, salt);
}

KeptOpenings::Salt KeptOpenings::salt_in_force(const Row& consent) const {
  const std::optional<Datum> salt = consent.find("salt");
  if (!salt || DatumGetTimestampTz(consent["valid_until"]) <= time_) return std::nullopt;
  if (has_marks_) {
    const ScratchMemory memory;
    if (DatumGetTimestampTz(consent["granted_at"]) <=
        revoked_at(snapshot_, role_, consent.bytes("recipient"), kWholeConsent))
      return std::nullopt;
  }
  Wiped<ConsentSalt> bytes;
  std::memcpy(bytes.data(), DatumGetUUIDP(*salt)->data, bytes.size());
  return bytes;
}

void erase_openings_without_consent(Snapshot snapshot) {
  scan(kOpeningsOfOwner, snapshot, {}, [snapshot](const Row& opening) {
    const ScratchMemory memory;
    if (!has_row(kIdentityGrants, snapshot, {opening.bytes("recipient"), opening.name("role")}))
      opening.try_erase();
    return true;
  });
}

}  // namespace ibeet::pg
