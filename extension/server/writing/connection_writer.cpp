#include "server/writing/connection_writer.h"

#include "cache/bounded_cache.h"
#include "glue/tables.h"
#include "server/barring/barred.h"
#include "server/base/settings.h"
#include "server/capsules/capsule_store.h"

namespace ibeet::pg {
namespace {

int reuse_seconds = 600;

struct Recipe {
  CapsuleWriter make() const { return Encryptor(*params, recipient).capsule_of(*key); }

  std::shared_ptr<const WriterKey> key;
  std::shared_ptr<const Params> params;
  RecipientId recipient;
};

// The capsules that were used since the last commit of a write.
class UsedCapsules {
 public:
  // Changes whenever the transaction may have let go of a capsule.
  uint64_t round() const { return round_; }
  bool contains(const CapsuleId& id) const { return recipes_.contains(id); }
  bool has_rolled_back_insert() const { return has_insert_ && is_in_doubt_; }
  bool is_in_this_transaction() const { return newest_user_ != InvalidSubTransactionId; }

  // Before the capsule is held, so that no failure in between can leave it out.
  void add(const CapsuleId& id, const Recipe& recipe) {
    recipes_.try_emplace(id, recipe);
    newest_user_ = std::max(newest_user_, GetCurrentSubTransactionId());
  }
  void note_insert() { has_insert_ = true; }

  // Subtransaction ids grow, so those at or above the aborted one's are it and its children.
  void on_rollback_to(SubTransactionId id) {
    if (newest_user_ < id) return;
    is_in_doubt_ = true;
    ++round_;
  }

  // Others ignore what a VACUUM writes, and take it for rolled back. No value follows a disconnection.
  void before_commit() {
    is_complete_ = TransactionIdIsValid(GetTopTransactionIdIfAny()) && !proc_exit_inprogress &&
                   (MyProc->statusFlags & PROC_IN_VACUUM) == 0;
    if (is_complete_ && is_in_doubt_ && OidIsValid(data_schema())) hold_all();
  }

  // A prepared transaction may yet be rolled back.
  void on_end(bool has_committed) {
    if (has_committed && is_complete_) {
      recipes_.clear();
      has_insert_ = false;
    }
    is_in_doubt_ = !recipes_.empty();
    is_complete_ = false;
    newest_user_ = InvalidSubTransactionId;
    ++round_;
  }

 private:
  // A transaction can write, and then declare itself read-only. Its end restores the setting.
  void hold_all() const {
    XactReadOnly = false;
    call([] { PushActiveSnapshot(GetTransactionSnapshot()); });
    for (const auto& [id, recipe] : recipes_) {
      poll_interrupts();
      const ScratchMemory memory;
      if (!hold_capsule(id) && admits_values_of(recipe.recipient))
        hold_or_store_capsule(recipe.make().capsule());
    }
    call([] { PopActiveSnapshot(); });
  }

  std::map<CapsuleId, Recipe> recipes_;
  uint64_t round_ = 0;
  SubTransactionId newest_user_ = InvalidSubTransactionId;
  bool has_insert_ = false;
  bool is_in_doubt_ = false;
  bool is_complete_ = false;  // this transaction holds them all, and is about to commit
};

// One writer key, and the capsules that were derived from it. One that is evicted is derived again.
struct Term {
  struct Derived {
    CapsuleKeys keys;
    mutable uint64_t held_in_round;
  };

  bool is_over() const {
    return GetCurrentStatementStartTimestamp() - began > reuse_seconds * TimestampTz{USECS_PER_SEC};
  }

  TimestampTz began = GetCurrentStatementStartTimestamp();
  std::shared_ptr<const WriterKey> key = std::make_shared<WriterKey>(WriterKey::generate());
  BoundedCache<RecipientId, Derived> capsules{cache_budget() * 3 / 4};
  BulkEncryptor bulk;
};

// Never destroyed: a destructor at exit could run after OpenSSL's.
UsedCapsules& used = *new UsedCapsules;
std::optional<Term>& term = *new std::optional<Term>;

Term& current_term() { return term && !term->is_over() ? *term : term.emplace(); }

// Empty if a capsule that was committed has been removed since.
std::optional<CapsuleKeys> held_keys(Term& current, const std::shared_ptr<const Params>& params,
                                     const RecipientId& recipient) {
  const Term::Derived* known = current.capsules.find(recipient);
  if (known != nullptr && known->held_in_round == used.round()) return known->keys;

  const Recipe recipe{current.key, params, recipient};
  if (known != nullptr && !used.contains(known->keys.id())) {
    if (!hold_capsule(known->keys.id())) return std::nullopt;
    used.add(known->keys.id(), recipe);
    known->held_in_round = used.round();
    return known->keys;
  }
  const CapsuleWriter writer = recipe.make();
  used.add(writer.keys().id(), recipe);
  if (hold_or_store_capsule(writer.capsule())) used.note_insert();
  if (known == nullptr) known = &current.capsules.put(recipient, {writer.keys(), 0});
  known->held_in_round = used.round();
  return writer.keys();
}

void on_transaction_event(XactEvent event, void* /*argument*/) {
  if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
    return enter([] { used.before_commit(); });
  if (event != XACT_EVENT_COMMIT && event != XACT_EVENT_PREPARE && event != XACT_EVENT_ABORT) return;
  const bool has_failed = event == XACT_EVENT_ABORT && used.is_in_this_transaction();
  used.on_end(event == XACT_EVENT_COMMIT);
  // After a rollback comes a new key, unless its capsules will be stored again anyway and a retry can use
  // them.
  if (term && (term->is_over() || (has_failed && !used.has_rolled_back_insert()))) term.reset();
}

void on_subtransaction_event(SubXactEvent event, SubTransactionId id, SubTransactionId /*parent*/,
                             void* /*argument*/) {
  if (event == SUBXACT_EVENT_ABORT_SUB) used.on_rollback_to(id);
}

}  // namespace

Datum encrypt_shared(const std::shared_ptr<const Params>& params, std::string_view identity, ByteView value,
                     const EncryptOptions& options) {
  call([] { PreventCommandIfReadOnly("ibeet_encrypt_shared()"); });
  check_encryptable(value, options);  // so that a refused value stores nothing
  const RecipientId recipient = params->recipient(identity);
  refuse_values_if_barred(recipient);
  std::optional<CapsuleKeys> keys = held_keys(current_term(), params, recipient);
  // Whoever removed it meant those values to be gone.
  if (!keys) keys = held_keys(term.emplace(), params, recipient);
  return make_varlena(current_term().bulk.encrypt(keys.value(), value, options).bytes());
}

void install_connection_writer() {
  DefineCustomIntVariable("ibeet.capsule_reuse", "How long ibeet_encrypt_shared keeps using a capsule.",
                          "With 0, each statement makes its own.", &reuse_seconds, reuse_seconds, 0,
                          SECS_PER_DAY, PGC_USERSET, GUC_UNIT_S, nullptr, nullptr, nullptr);
  RegisterXactCallback(on_transaction_event, nullptr);
  RegisterSubXactCallback(on_subtransaction_event, nullptr);
}

}  // namespace ibeet::pg
