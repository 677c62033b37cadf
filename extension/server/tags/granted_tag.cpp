// ibeet_granted_tag: tags under the consent that owners gave to the current role.
#include "server/tags/granted_tag.h"

#include "glue/transaction_local.h"
#include "server/capsules/capsule_owners.h"
#include "server/capsules/openings.h"
#include "server/consent/consent_tables.h"
#include "server/consent/grantees.h"
#include "server/consent/kept_openings.h"
#include "server/consent/moment.h"
#include "server/sealing/study_keys.h"
#include "server/tags/access_record.h"
#include "server/tags/cautions.h"
#include "server/tags/limited_access.h"
#include "server/tags/next_row.h"
#include "server/tags/tag_memo.h"
#include "server/types/tag_type.h"

namespace ibeet::pg {

// What one role may see at one moment. Every look-up names the grantee, so that PostgreSQL's counters tell
// nothing about consents to others.
class Consents {
 public:
  explicit Consents(const Moment& moment) : snapshot_(moment.snapshot), time_(moment.time) {
    if (is_gathering_statistics()) return;
    warn_if_replica_is_incomplete();
    grantees_ = current_grantees(snapshot_);
    record_ = AccessRecord::of(grantees_, snapshot_);
    warn_if_refreshing_without_consent(grantees_, snapshot_);
    for (const Grantee& grantee : grantees_) {
      if (grantee.study_key && may_have_row(kOpeningsOfOwner, {grantee.role}))
        kept_.emplace_back(grantee, snapshot_, time_);
    }
    if (std::ranges::any_of(grantees_, &Grantee::has_limited_grants))
      limited_.emplace(grantees_, snapshot_, time_);
  }

  std::optional<Tag> tag(Datum value) {
    if (!record_) return find_tag(value);
    record_->begin();
    const std::optional<Tag> found = find_tag(value);
    if (found) AccessRecord::count_tag();
    return found;
  }

 private:
  std::optional<Tag> find_tag(Datum value) {
    return tags_.get(value, Fingerprint{}, [this](CiphertextView ciphertext) {
      if (limited_ && ciphertext.is_labelled()) {
        if (const LabelReader* known = label_readers_.find(labelled(ciphertext)))
          return known->try_tag(ciphertext);
      }
      if (const std::optional<CapsuleId> next = next_row_.guess(ciphertext))
        readers_.prefetch(CapsuleSource(*next));
      const TagReader* reader = readers_.find(CapsuleSource(ciphertext));
      return reader != nullptr ? reader->try_tag(ciphertext) : tag_without_reader(ciphertext);
    });
  }

  // To the values of a capsule that no consent opens as a whole.
  struct Access {
    std::optional<RecipientId> owner;  // empty if the capsule is missing
    bool has_single_values = false;
    const Grantee* lacks_key = nullptr;  // it has a consent for them all, but sealed
  };

  struct LabelledCapsule {
    CapsuleSource capsule;
    ScopeId scope;
    uint64_t period;  // a whole word, since the cache hashes and compares the bytes
  };

  static LabelledCapsule labelled(CiphertextView ciphertext) {
    const Label label = ciphertext.label().value_or(Label{});
    return {CapsuleSource(ciphertext), label.scope, label.period};
  }

  std::optional<Tag> tag_without_reader(CiphertextView ciphertext) {
    const CapsuleSource source(ciphertext);
    if (const Access* known = unopened_.find(source)) return open_part(ciphertext, *known);
    Access access;
    std::optional<TagReader> reader = source.is_inline != 0 ? std::nullopt : reopen(source.id);
    if (!reader) reader = open(ciphertext, access);
    if (!reader) return open_part(ciphertext, unopened_.put(source, access));
    remember(source, *reader);
    return reader->try_tag(ciphertext);
  }

  // By a limited consent, or by one for this single value.
  std::optional<Tag> open_part(CiphertextView ciphertext, const Access& access) {
    const LimitedAccess::Access limited =
        limited_ && access.owner ? limited_->to(ciphertext, *access.owner) : LimitedAccess::Access{};
    if (limited.whole) {
      remember(CapsuleSource(ciphertext), *limited.whole);
      return limited.whole->try_tag(ciphertext);
    }
    if (limited.labelled)
      return label_readers_.put(labelled(ciphertext), *limited.labelled).try_tag(ciphertext);
    const Grantee* lacks_key = access.lacks_key != nullptr ? access.lacks_key : limited.lacks_study_key;
    const std::optional<Tag> tag =
        access.has_single_values ? open_single_value(ciphertext, access, lacks_key) : std::nullopt;
    if (!tag && lacks_key != nullptr) throw_missing_study_key(lacks_key->role);
    if (!tag && limited.lacks_keys) complain_of_missing_keys();
    return tag;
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
    // A limited consent has its keys, so the capsule itself is not likely to be needed.
    std::optional<RecipientId> owner =
        limited_ && !ciphertext.is_inline() ? owner_of_stored_capsule(ciphertext.capsule_id()) : std::nullopt;
    if (!owner) owner = openings.owner(ciphertext, capsule);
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
      return grantee.has_value_grants && may_have_row(kValueGrantsOfOwner, {*owner, grantee.role});
    };
    access.owner = owner;
    access.has_single_values = !opened && std::ranges::any_of(grantees_, has_single_values);
    return opened;
  }

  // Anyone can file a made-up value trapdoor under a value's name. It opens nothing, and displaces nothing.
  // Nor does one count that names another owner, whose revocation would not find it.
  std::optional<Tag> open_single_value(CiphertextView ciphertext, const Access& access,
                                       const Grantee*& lacks_key) {
    std::optional<Tag> tag;
    for (const Grantee& grantee : grantees_) {
      if (tag || !grantee.has_value_grants) continue;
      for_each_consent(grantee, kValueGrants, {ciphertext.capsule_id(), ciphertext.nonce(), grantee.role},
                       lacks_key, [&](const Row& consent) {
                         SecretBytes unsealed;
                         const ValueTrapdoorView trapdoor(trapdoor_of(consent, grantee, unsealed));
                         if (trapdoor.recipient() == access.owner) tag = try_hash_tag(ciphertext, trapdoor);
                         return !tag;
                       });
    }
    return tag;
  }

  Snapshot snapshot_;
  TimestampTz time_;
  std::vector<Grantee> grantees_;
  std::optional<AccessRecord> record_;
  std::map<const Grantee*, std::shared_ptr<Unsealer>> unsealers_;
  std::vector<KeptOpenings> kept_;
  BoundedCache<CapsuleSource, TagReader> readers_{cache_budget() / 4};
  std::optional<LimitedAccess> limited_;
  BoundedCache<LabelledCapsule, LabelReader> label_readers_{cache_budget() / 4};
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
