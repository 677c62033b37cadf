#include "server/study/refresh.h"

#include "server/base/replication.h"
#include "server/base/table_change.h"
#include "server/capsules/openings.h"
#include "server/consent/consent_tables.h"
#include "server/consent/kept_openings.h"
#include "server/consent/limited_keys.h"
#include "server/study/resealing.h"

namespace ibeet::pg {
namespace {

class Refresh {
 public:
  Refresh(const Grantee& grantee, Snapshot snapshot)
      : role_(grantee.role),
        snapshot_(snapshot),
        kept_(grantee, snapshot, GetCurrentTimestamp()),
        keeper_(grantee.study_key.value()),
        unsealer_(unsealer_for(role_, grantee.study_key.value(), snapshot)) {}

  Refreshed run() {
    list_capsules();
    sort_out_kept();
    const std::vector<Wanted> wanted = wanted_by_owner();
    std::optional<Tester> tester;
    for (size_t i = 0; i < wanted.size(); ++i) {
      const ScratchMemory memory;
      if (i == 0 || wanted[i].first != wanted[i - 1].first) tester = tester_for(wanted[i].first);
      if (tester) keep(*tester, wanted[i].second);
    }
    return counts_;
  }

  Refreshed count() {
    scan(kOpeningsOfOwner, snapshot_, {role_}, [this](const Row& opening) {
      const ScratchMemory memory;
      counts_.kept += kept_.reopen(opening, opening.id<CapsuleId>("capsule_id")) ? 1 : 0;
      return true;
    });
    return counts_;
  }

 private:
  struct Stored {
    CapsuleId id;
    bool has_row = false;
  };
  using Wanted = std::pair<RecipientId, CapsuleId>;

  void list_capsules() {
    scan(kCapsules, snapshot_, {}, [this](const Row& copy) {
      const auto id = copy.id<CapsuleId>("id");
      if (capsules_.empty() || capsules_.back().id != id) capsules_.push_back({id});
      return true;
    });
  }

  void sort_out_kept() {
    scan(kOpeningsOfOwner, snapshot_, {role_}, [this](const Row& opening) {
      const ScratchMemory memory;
      const auto id = opening.id<CapsuleId>("capsule_id");
      const auto capsule = std::ranges::lower_bound(capsules_, id, {}, &Stored::id);
      const bool is_stored = capsule != capsules_.end() && capsule->id == id;
      const bool is_kept = is_stored && kept_.reopen(opening, id);
      counts_.kept += is_kept ? 1 : 0;
      // Replacing a row that another transaction is erasing would wait for it.
      if ((is_kept || !opening.try_erase()) && is_stored) capsule->has_row = true;
      return true;
    });
  }

  // In this order each trapdoor is prepared once, and the rows lie as a query reads them.
  std::vector<Wanted> wanted_by_owner() {
    std::vector<Wanted> wanted;
    for (const Stored& stored : capsules_) {
      if (stored.has_row) continue;
      const ScratchMemory memory;
      const std::optional<Capsule> capsule = find_stored_capsule(stored.id);
      if (capsule && kept_.salt_of(capsule->recipient()))
        wanted.emplace_back(capsule->recipient(), stored.id);
    }
    std::ranges::sort(wanted);
    return wanted;
  }

  std::optional<Tester> tester_for(const RecipientId& owner) const {
    std::optional<Tester> tester;
    scan(kIdentityGrants, snapshot_, {owner, role_}, [&](const Row& consent) {
      if (const std::optional<Datum> sealed = consent.find("sealed"))
        tester = prepare_trapdoor(unsealer_->unseal(*sealed, snapshot_));
      return false;
    });
    return tester;
  }

  void keep(const Tester& tester, const CapsuleId& id) {
    const std::optional<Capsule> capsule = find_stored_capsule(id);
    const std::optional<TagReader> reader = capsule ? tester.try_open(*capsule) : std::nullopt;
    const std::optional<ConsentSalt> salt = kept_.salt_of(tester.recipient());
    if (!reader || !salt) return;
    static TableChange insert("openings", R"(
      INSERT INTO ibeet_data.openings (role, capsule_id, recipient, opening) VALUES ($1, $2, $3, $4)
      ON CONFLICT (capsule_id, role) DO UPDATE SET (recipient, opening) = ($3, $4))");
    insert.run({role_, id, tester.recipient(), keeper_.keep(*reader, *salt)});
    ++counts_.kept;
    ++counts_.added;
  }

  NameData role_;
  Snapshot snapshot_;
  KeptOpenings kept_;
  OpeningKeeper keeper_;
  std::shared_ptr<Unsealer> unsealer_;
  std::vector<Stored> capsules_;  // in the order of their ids
  Refreshed counts_{};
};

}  // namespace

Refreshed refresh(const NameData& role, const StudyKey& key) {
  // A row from the publisher would collide with ours, and stop the subscription.
  if (is_subscribed(kOpenings.table)) {
    throw SqlError{ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE, "the kept openings come from a publisher",
                   "Refresh the study there."};
  }
  if (IsolationIsSerializable()) {
    throw SqlError{ERRCODE_FEATURE_NOT_SUPPORTED, "a serializable refresh could make a revocation fail",
                   "Run it at the level READ COMMITTED."};
  }
  const bool is_alone = NamedLock(kOpenings.table, role, ExclusiveLock).try_take();
  const HeldSnapshot snapshot = HeldSnapshot::latest();
  Grantee grantee{role, key};
  grantee.has_marks = has_row(kRevocations, snapshot, {role});
  if (!is_alone) {
    warn({ERRCODE_OBJECT_IN_USE, "another refresh of the study is under way, so this one adds nothing"});
    return Refresh(grantee, snapshot).count();
  }
  const Refreshed counts = Refresh(grantee, snapshot).run();
  if (has_release_1_2() && !is_subscribed(kLimitedKeys.table)) {
    erase_ended(role);
    merge_seals(role, *unsealer_for(role, key, snapshot));
  }
  return counts;
}

}  // namespace ibeet::pg
