// ibeet_granted_tag: tags under the consent that owners gave to the current role.
#include "glue/once.h"
#include "glue/transaction_local.h"
#include "server/consent_tables.h"
#include "server/grantees.h"
#include "server/moment.h"
#include "server/openings.h"
#include "server/replication.h"
#include "server/roles.h"
#include "server/study_keys.h"
#include "server/tag_memo.h"
#include "server/tag_type.h"

namespace ibeet::pg {
namespace {

// Statistics on an expression would keep its commonest tags on disk, for every reader's plans and beyond any
// revocation. The progress report needs track_activities, and the memory's name misses nested statements.
bool is_gathering_statistics() {
  if (MyBEEntry != nullptr && MyBEEntry->st_progress_command == PROGRESS_COMMAND_ANALYZE) return true;
  for (MemoryContext memory = CurrentMemoryContext; memory != nullptr; memory = memory->parent) {
    if (std::string_view(memory->name) == "Analyze") return true;
  }
  return false;
}

void warn_if_replica_is_incomplete() {
  static OnceInAStatement warning;
  if (!is_incomplete_replica() || !warning.is_due()) return;
  warn({kIncompleteReplicaState, "this subscriber lacks some of the consents' tables, so counts may be wrong",
        "Publish all of schema ibeet_data, run ALTER SUBSCRIPTION ... REFRESH PUBLICATION, and wait until "
        "pg_subscription_rel shows every table as ready."});
}

// After a restore that changed its owner, a materialized view would fill with NULL and nobody would look.
void warn_if_refreshing_without_consent(std::span<const Grantee> grantees) {
  static OnceInAStatement warning;
  const auto has_any = [](const Grantee& grantee) {
    return grantee.has_identity_grants || grantee.has_value_grants;
  };
  if (!InSecurityRestrictedOperation() || std::ranges::any_of(grantees, has_any) || !warning.is_due()) return;
  warn({ERRCODE_WARNING, describe_role(grantees.front().role) + " has no consent, so every tag is NULL",
        "A materialized view is filled with its owner's consents."});
}

}  // namespace

// What one role may see at one moment. Every look-up names the grantee, so that PostgreSQL's counters tell
// nothing about consents to others.
class Consents {
 public:
  explicit Consents(const Moment& moment) : snapshot_(moment.snapshot), time_(moment.time) {
    if (is_gathering_statistics()) return;
    warn_if_replica_is_incomplete();
    grantees_ = current_grantees(snapshot_);
    warn_if_refreshing_without_consent(grantees_);
  }

  std::optional<Tag> tag(Datum value) {
    return tags_.get(value, Fingerprint{}, [this](CiphertextView ciphertext) {
      const CapsuleSource source(ciphertext);
      const Access* access = by_capsule_.find(source);
      if (access == nullptr) access = &by_capsule_.put(source, look_up(ciphertext));
      if (access->all_values) return access->all_values->try_tag(ciphertext);
      return open_single_value(ciphertext, *access);
    });
  }

 private:
  // To the values of one capsule.
  struct Access {
    std::optional<TagReader> all_values;
    std::optional<RecipientId> owner_of_single_values;
    const Grantee* lacks_key = nullptr;  // it has a consent for them all, but sealed
  };

  // Visits the consents that are in force and can be read, until `visit` returns false.
  void for_each_consent(const Grantee& grantee, Index index, std::initializer_list<KeyField> key,
                        const Grantee*& lacks_key, const std::function<bool(const Row&)>& visit) const {
    scan(index, snapshot_, key, [&](const Row& consent) {
      if (DatumGetTimestampTz(consent["valid_until"]) <= time_) return true;
      if (grantee.has_marks && is_revoked(consent, snapshot_)) return true;
      if (grantee.unsealer || consent.find("trapdoor")) return visit(consent);
      lacks_key = &grantee;
      return true;
    });
  }

  // It lasts as long as `unsealed`.
  ByteView trapdoor_of(const Row& consent, const Grantee& grantee, SecretBytes& unsealed) const {
    if (const std::optional<Datum> clear = consent.find("trapdoor")) return varlena_bytes(*clear);
    return unsealed = grantee.unsealer->unseal(consent["sealed"], snapshot_);
  }

  Access look_up(CiphertextView ciphertext) const {
    Openings& openings = TransactionLocal<Openings>::get();
    Access access;
    std::optional<Capsule> capsule;
    const std::optional<RecipientId> owner = openings.owner(ciphertext, capsule);
    if (!owner) {
      warn_of_missing(ciphertext.capsule_id());
      return access;
    }
    for (const Grantee& grantee : grantees_) {
      if (access.all_values || !grantee.has_identity_grants) continue;
      for_each_consent(
          grantee, kIdentityGrants, {*owner, grantee.role}, access.lacks_key, [&](const Row& consent) {
            const std::optional<Datum> clear = consent.find("trapdoor");
            const KeyDatum stored(clear ? *clear : consent["sealed"]);
            SecretBytes unsealed;
            const auto* reader = openings.reader(
                ciphertext, stored.fingerprint(), [&] { return trapdoor_of(consent, grantee, unsealed); },
                capsule ? &*capsule : nullptr);
            if (reader != nullptr) access.all_values = *reader;
            return false;
          });
    }
    const auto has_single_values = [&](const Grantee& grantee) {
      return grantee.has_value_grants && has_row(kValueGrantsOfOwner, snapshot_, {*owner, grantee.role});
    };
    if (!access.all_values && std::ranges::any_of(grantees_, has_single_values))
      access.owner_of_single_values = owner;
    return access;
  }

  // Anyone can file a made-up value trapdoor under a value's name. It opens nothing, and displaces nothing.
  // Nor does one count that names another owner, whose revocation would not find it.
  std::optional<Tag> open_single_value(CiphertextView ciphertext, const Access& access) const {
    std::optional<Tag> tag;
    const Grantee* lacks_key = access.lacks_key;
    for (const Grantee& grantee : grantees_) {
      if (tag || !access.owner_of_single_values || !grantee.has_value_grants) continue;
      for_each_consent(grantee, kValueGrants, {ciphertext.capsule_id(), ciphertext.nonce(), grantee.role},
                       lacks_key, [&](const Row& consent) {
                         SecretBytes unsealed;
                         const ValueTrapdoorView trapdoor(trapdoor_of(consent, grantee, unsealed));
                         if (trapdoor.recipient() == access.owner_of_single_values)
                           tag = try_hash_tag(ciphertext, trapdoor);
                         return !tag;
                       });
    }
    if (!tag && lacks_key != nullptr) throw_missing_study_key(lacks_key->role);
    return tag;
  }

  Snapshot snapshot_;
  TimestampTz time_;
  std::vector<Grantee> grantees_;
  BoundedCache<CapsuleSource, Access> by_capsule_{cache_budget() / 4};
  TagMemo tags_{cache_budget() / 16};
};

static Consents& current_consents() {
  Moment& moment = current_moment();
  for (const auto& [role, consents] : moment.consents_by_role) {
    if (role == GetUserId()) return *consents;
  }
  return *moment.consents_by_role.emplace_back(GetUserId(), std::make_shared<Consents>(moment)).second;
}

IBEET_FUNCTION(ibeet_granted_tag) { return return_tag(fcinfo, current_consents().tag(PG_GETARG_DATUM(0))); }

}  // namespace ibeet::pg
