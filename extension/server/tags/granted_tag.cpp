// ibeet_granted_tag: tags under the consent that owners gave to the current role.
#include "server/tags/granted_tag.h"

#include "glue/once.h"
#include "glue/transaction_local.h"
#include "server/base/replication.h"
#include "server/base/roles.h"
#include "server/capsules/openings.h"
#include "server/consent/consent_tables.h"
#include "server/consent/grantees.h"
#include "server/consent/kept_openings.h"
#include "server/consent/moment.h"
#include "server/sealing/study_keys.h"
#include "server/tags/next_row.h"
#include "server/tags/tag_memo.h"
#include "server/types/tag_type.h"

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
    for (const Grantee& grantee : grantees_) {
      if (grantee.study_key && has_row(kOpeningsOfOwner, snapshot_, {grantee.role}))
        kept_.emplace_back(grantee, snapshot_, time_);
    }
  }

  std::optional<Tag> tag(Datum value) {
    return tags_.get(value, Fingerprint{}, [this](CiphertextView ciphertext) {
      if (const std::optional<CapsuleId> next = next_row_.guess(ciphertext))
        readers_.prefetch(CapsuleSource(*next));
      const TagReader* reader = readers_.find(CapsuleSource(ciphertext));
      return reader != nullptr ? reader->try_tag(ciphertext) : tag_without_reader(ciphertext);
    });
  }

 private:
  // To the values of a capsule that no consent opens as a whole.
  struct Access {
    std::optional<RecipientId> owner_of_single_values;
    const Grantee* lacks_key = nullptr;  // it has a consent for them all, but sealed
  };

  std::optional<Tag> tag_without_reader(CiphertextView ciphertext) {
    const CapsuleSource source(ciphertext);
    if (const Access* known = unopened_.find(source)) return open_single_value(ciphertext, *known);
    Access access;
    std::optional<TagReader> reader = source.is_inline != 0 ? std::nullopt : reopen(source.id);
    if (!reader) reader = open(ciphertext, access);
    if (!reader) return open_single_value(ciphertext, unopened_.put(source, access));
    remember(source, *reader);
    return reader->try_tag(ciphertext);
  }

  void remember(const CapsuleSource& source, const TagReader& reader) {
    if (readers_.find(source) == nullptr) readers_.put(source, reader);
  }

  std::optional<TagReader> reopen(const CapsuleId& id) {
    for (KeptOpenings& kept : kept_) {
      if (kept.is_time_to_read_all()) {
        size_t room = readers_.reserve(kept.estimated_count());
        const auto is_known = [this](const CapsuleId& other) {
          return readers_.find(CapsuleSource(other)) != nullptr;
        };
        kept.read_all(is_known, [&](const CapsuleId& other, const TagReader& reader) {
          readers_.put(CapsuleSource(other), reader);
          return --room != 0;
        });
      }
      if (std::optional<TagReader> reader = kept.find(id)) return reader;
    }
    return std::nullopt;
  }

  // Visits the consents that are in force and can be read, until `visit` returns false.
  void for_each_consent(const Grantee& grantee, Index index, std::initializer_list<KeyField> key,
                        const Grantee*& lacks_key, const std::function<bool(const Row&)>& visit) const {
    scan(index, snapshot_, key, [&](const Row& consent) {
      if (DatumGetTimestampTz(consent["valid_until"]) <= time_) return true;
      if (grantee.has_marks && is_revoked(consent, snapshot_)) return true;
      if (grantee.study_key || consent.find("trapdoor")) return visit(consent);
      lacks_key = &grantee;
      return true;
    });
  }

  // It lasts as long as `unsealed`.
  ByteView trapdoor_of(const Row& consent, const Grantee& grantee, SecretBytes& unsealed) {
    if (const std::optional<Datum> clear = consent.find("trapdoor")) return varlena_bytes(*clear);
    std::shared_ptr<Unsealer>& unsealer = unsealers_[&grantee];
    if (!unsealer) unsealer = unsealer_for(grantee.role, grantee.study_key.value(), snapshot_);
    return unsealed = unsealer->unseal(consent["sealed"], snapshot_);
  }

  // If it gives no reader, `access` says what is left.
  std::optional<TagReader> open(CiphertextView ciphertext, Access& access) {
    Openings& openings = TransactionLocal<Openings>::get();
    std::optional<TagReader> opened;
    std::optional<Capsule> capsule;
    const std::optional<RecipientId> owner = openings.owner(ciphertext, capsule);
    if (!owner) {
      warn_of_missing(ciphertext.capsule_id());
      return std::nullopt;
    }
    for (const Grantee& grantee : grantees_) {
      if (opened || !grantee.has_identity_grants) continue;
      for_each_consent(
          grantee, kIdentityGrants, {*owner, grantee.role}, access.lacks_key, [&](const Row& consent) {
            const std::optional<Datum> clear = consent.find("trapdoor");
            const KeyDatum stored(clear ? *clear : consent["sealed"]);
            SecretBytes unsealed;
            const auto* reader = openings.reader(
                ciphertext, stored.fingerprint(), [&] { return trapdoor_of(consent, grantee, unsealed); },
                capsule ? &*capsule : nullptr);
            if (reader != nullptr) opened = *reader;
            return false;
          });
    }
    const auto has_single_values = [&](const Grantee& grantee) {
      return grantee.has_value_grants && has_row(kValueGrantsOfOwner, snapshot_, {*owner, grantee.role});
    };
    if (!opened && std::ranges::any_of(grantees_, has_single_values)) access.owner_of_single_values = owner;
    return opened;
  }

  // Anyone can file a made-up value trapdoor under a value's name. It opens nothing, and displaces nothing.
  // Nor does one count that names another owner, whose revocation would not find it.
  std::optional<Tag> open_single_value(CiphertextView ciphertext, const Access& access) {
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
  std::map<const Grantee*, std::shared_ptr<Unsealer>> unsealers_;
  std::vector<KeptOpenings> kept_;
  BoundedCache<CapsuleSource, TagReader> readers_{cache_budget() / 4};
  BoundedCache<CapsuleSource, Access> unopened_{cache_budget() / 16};
  NextRow next_row_;
  TagMemo tags_{cache_budget() / 16};
};

static Consents& current_consents() {
  Moment& moment = current_moment();
  for (const auto& [role, consents] : moment.consents_by_role) {
    if (role == GetUserId()) return *consents;
  }
  return *moment.consents_by_role.emplace_back(GetUserId(), std::make_shared<Consents>(moment)).second;
}

std::optional<Tag> granted_tag(Datum ciphertext) { return current_consents().tag(ciphertext); }

IBEET_FUNCTION(ibeet_granted_tag) { return return_opened_tag(fcinfo, granted_tag(PG_GETARG_DATUM(0))); }

}  // namespace ibeet::pg
