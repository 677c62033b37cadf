// The life of a study: ibeet_create_study, ibeet_refresh_study, ibeet_rekey_study, ibeet_close_study, its
// status and its key.
#include "server/base/roles.h"
#include "server/base/table_change.h"
#include "server/consent/consent_entries.h"
#include "server/consent/consent_tables.h"
#include "server/consent/kept_openings.h"
#include "server/consent/limited_keys.h"
#include "server/consent/withdrawals.h"
#include "server/sealing/sealing.h"
#include "server/sealing/study_keys.h"
#include "server/study/counts.h"
#include "server/study/refresh.h"
#include "server/study/resealing.h"

namespace ibeet::pg {
namespace {

enum Argument { kRole, kNewKey };

// Checks the arguments and the caller.
const NameData& role_of(FunctionCallInfo fcinfo, const char* function) {
  for (int i = 0; i < PG_NARGS(); ++i) {
    if (PG_ARGISNULL(i))
      throw SqlError{ERRCODE_NULL_VALUE_NOT_ALLOWED, std::string(function) + " takes no NULL"};
  }
  const NameData& role = *PG_GETARG_NAME(kRole);
  if (!call([&] {
        return superuser() || has_privs_of_role(GetUserId(), get_role_oid(NameStr(role), false));
      })) {
    throw SqlError{ERRCODE_INSUFFICIENT_PRIVILEGE,
                   "permission denied for the study of " + describe_role(role),
                   "It takes the privileges of that role."};
  }
  return role;
}

const NameData& begin_change(FunctionCallInfo fcinfo, const char* function) {
  call([function] { PreventCommandIfReadOnly(function); });
  const NameData& role = role_of(fcinfo, function);
  take_study(role);
  return role;
}

[[noreturn]] void throw_no_study(const NameData& role) {
  throw SqlError{ERRCODE_UNDEFINED_OBJECT, describe_role(role) + " has no study",
                 "\"ibeet study create\" makes one, and ibeet_studies lists them."};
}

// With the key from ibeet.study_key, so that gaining the role is not enough.
StudyKey required_key(const NameData& role, Snapshot snapshot) {
  const std::vector<StudyKey> keys = given_study_keys();
  const StudyKey* key = nullptr;
  scan(kStudies, snapshot, {role}, [&](const Row& study) {
    key = key_with_id(keys, study.bytes("key_id"));
    if (key == nullptr) throw_missing_study_key(role);
    return false;
  });
  if (key == nullptr) throw_no_study(role);
  return *key;
}

void store_study(const NameData& role, const StudyKey& key, Snapshot snapshot) {
  if (has_row(kStudiesByKey, snapshot, {key.id()})) {
    throw SqlError{ERRCODE_UNIQUE_VIOLATION, "a study has that key already",
                   "ibeet_new_study_key makes a new one."};
  }
  static TableChange upsert("studies", R"(
    INSERT INTO ibeet_data.studies (role, key_id, study, keyed_by, keyed_at) VALUES ($1, $2, $3, $4, now())
    ON CONFLICT (role) DO UPDATE SET (key_id, study, keyed_by, keyed_at) = ($2, $3, $4, now()))");
  upsert.run({role, key.id(), Study::create(key).bytes(), acting_role()});
}

// One entry for the study, and one for each owner's own history.
void journal_closing(const NameData& role, Snapshot snapshot) {
  std::set<RecipientId> owners;
  for (const Index index : {kIdentityGrantsTo, kValueGrantsTo, kLimitedGrants}) {
    scan(index, snapshot, {role}, [&owners](const Row& consent) {
      const ScratchMemory memory;
      owners.insert(consent.id<RecipientId>("recipient"));
      return true;
    });
  }
  append(Entry("closing", role, kNoOwner).stamp());
  for (const RecipientId& owner : owners) {
    const ScratchMemory memory;
    open_journal(role, owner);
    append(Entry("closing", role, owner).stamp());
  }
}

}  // namespace

IBEET_FUNCTION(ibeet_new_study_key) {
  return make_varlena(bytes_of(StudyKey::generate().expose_secret_text()));
}

IBEET_FUNCTION(ibeet_use_study_key) {
  if (PG_ARGISNULL(0)) throw SqlError{ERRCODE_NULL_VALUE_NOT_ALLOWED, "the study key is NULL"};
  const auto key = object_of<StudyKey>(PG_GETARG_DATUM(0));
  char* role = nullptr;
  scan(kStudiesByKey, HeldSnapshot::latest(), {key.id()}, [&role](const Row& study) {
    role = make_cstring(text_of_name(study.name("role")));
    return false;
  });
  if (role == nullptr) throw_wrong_study_key();
  add_study_key(key);
  return call([role] { return DirectFunctionCall1(namein, CStringGetDatum(role)); });
}

IBEET_FUNCTION(ibeet_create_study) {
  const NameData& role = begin_change(fcinfo, "ibeet_create_study()");
  role_named(role);
  const HeldSnapshot snapshot = HeldSnapshot::latest();
  if (has_row(kStudies, snapshot, {role})) {
    throw SqlError{ERRCODE_DUPLICATE_OBJECT, describe_role(role) + " has a study already",
                   "\"ibeet study rekey\" gives it a new key."};
  }
  store_study(role, object_of<StudyKey>(PG_GETARG_DATUM(kNewKey)), snapshot);
  append(Entry("creation", role, kNoOwner).stamp());
  return Int64GetDatum(seal_all(role, nullptr, snapshot));
}

IBEET_FUNCTION(ibeet_refresh_study) {
  call([] { PreventCommandIfReadOnly("ibeet_refresh_study()"); });
  const NameData& role = role_of(fcinfo, "ibeet_refresh_study()");
  const Refreshed counts = refresh(role, required_key(role, HeldSnapshot::latest()));
  return make_row(fcinfo, {Int64GetDatum(counts.kept), Int64GetDatum(counts.added)});
}

// A new key pair too: the old key and an old backup would give the old pair's secret for good.
IBEET_FUNCTION(ibeet_rekey_study) {
  const NameData& role = begin_change(fcinfo, "ibeet_rekey_study()");
  const HeldSnapshot before = HeldSnapshot::latest();
  const std::shared_ptr<Unsealer> old = unsealer_for(role, required_key(role, before), before);
  store_study(role, object_of<StudyKey>(PG_GETARG_DATUM(kNewKey)), before);
  try_erase_rows(kSealsOfStudy, {role});  // `before` still sees them
  try_erase_rows(kOpeningsOfOwner, {role});
  append(Entry("rekey", role, kNoOwner).stamp());
  return Int64GetDatum(seal_all(role, old.get(), before));
}

IBEET_FUNCTION(ibeet_close_study) {
  const NameData& role = begin_change(fcinfo, "ibeet_close_study()");
  const HeldSnapshot snapshot = HeldSnapshot::latest();
  // A superuser needs no key, which may be lost.
  if (!call([] { return superuser(); })) required_key(role, snapshot);

  const ConsentCounts counts = count_consents(role, snapshot);
  if (!counts.has_sealed && !has_row(kStudies, snapshot, {role})) throw_no_study(role);
  if (has_release_1_2()) journal_closing(role, snapshot);

  static std::array erasers{
      TableChange("identity_grants", "DELETE FROM ibeet_data.identity_grants WHERE grantee = $1"),
      TableChange("value_grants", "DELETE FROM ibeet_data.value_grants WHERE grantee = $1"),
      TableChange("studies", "DELETE FROM ibeet_data.studies WHERE role = $1")};
  for (TableChange& erase : erasers) erase.run({role});
  // The owners' withdrawals stay, for a later study of this role.
  if (has_release_1_2()) {
    for (const Index index : {kLimitedGrants, kLimitedKeys}) try_erase_rows(index, {role});
    record_closing(role);
  }
  try_erase_rows(kRevocations, {role});
  try_erase_rows(kSealsOfStudy, {role});
  try_erase_rows(kOpeningsOfOwner, {role});
  return Int64GetDatum(counts.all());
}

IBEET_FUNCTION(ibeet_study_status) {
  const ConsentCounts counts =
      count_consents(role_of(fcinfo, "ibeet_study_status()"), HeldSnapshot::latest());
  return make_row(fcinfo,
                  {Int64GetDatum(counts.whole), Int64GetDatum(counts.single_values),
                   Int64GetDatum(counts.limited), Int64GetDatum(counts.expired),
                   Int64GetDatum(counts.capsules_without_keys), Int64GetDatum(counts.owners_without_keys)});
}

IBEET_FUNCTION(ibeet_list_studies) {
  const ResultRows result(fcinfo);
  scan(kStudies, GetActiveSnapshot(), {}, [&result](const Row& study) {
    result.add({study["role"], study["key_id"], study["keyed_by"], study["keyed_at"]});
    return true;
  });
  return 0;
}

}  // namespace ibeet::pg
