#include "server/declarations/row_judge.h"

#include "cache/bounded_cache.h"
#include "glue/text_encoding.h"
#include "glue/transaction_local.h"
#include "server/barring/barred.h"
#include "server/base/settings.h"
#include "server/capsules/capsule_owners.h"

namespace ibeet::pg {
namespace {

// In the order of Fault.
constexpr std::array<std::pair<std::string_view, std::string_view>, 8> kFaults{{
    {"tag key", "is under another tag key than its column's"},
    {"type", "is of another type than its column's"},
    {"scope", "has another scope than its column's"},
    {"capsule", "names a capsule that is not stored"},
    {"no owner", "is in a row with no owner"},
    {"scoped identity", "is encrypted to OWNER/COLUMN, and not to its row's owner"},
    {"owner", "is encrypted to another owner than its row's, or under another authority"},
    {"barred", "is encrypted to an identity that was erased or moved"},
}};

struct StoredOwners {
  BoundedCache<CapsuleId, RecipientId> owners{cache_budget()};
  SubTransactionId found_in = InvalidSubTransactionId;  // a rollback may take capsules away
};

// pg_restore -j may come to a partition's rows after their guard, while it is still copying the capsules.
bool await_restored_capsules() {
  if (!is_restoring()) return false;
  call([capsules = data_relation(kCapsules.table)] {
    LockRelationOid(capsules, ShareLock);
    UnlockRelationOid(capsules, ShareLock);
  });
  return true;
}

std::optional<RecipientId> recipient_of(Datum value, CiphertextHead head) {
  if (head.is_inline()) return ciphertext_of(value).capsule().recipient();
  StoredOwners& stored = TransactionLocal<StoredOwners>::get();
  if (std::exchange(stored.found_in, GetCurrentSubTransactionId()) != GetCurrentSubTransactionId())
    stored.owners.clear();
  const CapsuleId id = head.capsule_id();
  if (const RecipientId* known = stored.owners.find(id)) return *known;
  std::optional<RecipientId> owner = owner_of_stored_capsule(id);
  if (!owner && await_restored_capsules()) owner = owner_of_stored_capsule(id);
  if (owner) stored.owners.put(id, *owner);
  return owner;
}

void deform(TupleTableSlot* row) {
  if (row != nullptr) call([row] { slot_getallattrs(row); });
}

std::optional<Datum> cell(const TupleTableSlot* row, AttrNumber number) {
  return row->tts_isnull[number - 1] ? std::nullopt : std::optional(row->tts_values[number - 1]);
}

bool looks_the_same(CiphertextHead a, CiphertextHead b) {
  return a.capsule_id() == b.capsule_id() && a.nonce() == b.nonce() && a.is_inline() == b.is_inline() &&
         key_mark(a) == key_mark(b) && a.type() == b.type() && a.label() == b.label();
}

}  // namespace

bool is_restoring() {
  return application_name != nullptr && std::string_view(application_name) == "pg_restore";
}

std::string_view name_of(Fault fault) { return kFaults.at(static_cast<size_t>(fault)).first; }
std::string_view description_of(Fault fault) { return kFaults.at(static_cast<size_t>(fault)).second; }

void RowJudge::judge(TupleTableSlot* row, TupleTableSlot* old, const Report& report) {
  deform(row);
  deform(old);
  const std::optional<std::string_view> owner = owner_in(row);
  const bool keeps_owner = old != nullptr && owner_in(old) == owner;
  for (const DeclaredColumn& column : declaration_.encrypted) {
    const std::optional<Datum> value = cell(row, column.number);
    if (!value) continue;
    const CiphertextHead head = head_of(*value);
    const std::optional<Datum> before = keeps_owner ? cell(old, column.number) : std::nullopt;
    if (before && looks_the_same(head_of(*before), head)) continue;
    if (const std::optional<Fault> fault = fault_of(column, *value, head, owner))
      report(column, *fault, head);
  }
}

std::optional<std::string_view> RowJudge::owner_in(TupleTableSlot* row) const {
  if (!declaration_.owner) return std::nullopt;
  const Oid type = declaration_.owner->base_type;
  const std::optional<Datum> owner = cell(row, declaration_.owner->number);
  if (!owner) return std::nullopt;
  if (type == TEXTOID || type == VARCHAROID) return utf8_of(*owner);
  const std::string_view text = call([type, value = *owner] {
    Oid output = InvalidOid;
    bool is_varlena = false;
    getTypeOutputInfo(type, &output, &is_varlena);
    return OidOutputFunctionCall(output, value);
  });
  return to_utf8(bytes_of(type == BPCHAROID ? text.substr(0, text.find_last_not_of(' ') + 1) : text));
}

std::optional<Fault> RowJudge::fault_of(const DeclaredColumn& column, Datum value, CiphertextHead head,
                                        std::optional<std::string_view> owner) {
  const std::optional<Label> label = head.label();
  if (!column.tag_keys.contains(key_mark(head))) return Fault::tag_key;
  if (!column.types.contains(head.type())) return Fault::type;
  if (!column.scopes.contains(label ? std::optional(label->scope) : std::nullopt)) return Fault::scope;
  const std::optional<RecipientId> recipient = recipient_of(value, head);
  if (!recipient) return Fault::capsule;
  // Last, since ibeet_declare lets it pass.
  const std::optional<Fault> if_owned =
      admits_values_of(*recipient) ? std::nullopt : std::optional(Fault::barred);
  if (!declaration_.owner && declaration_.identities.empty()) return if_owned;
  if (declaration_.owner && !owner) return Fault::no_owner;

  const auto is_owners = [&](std::string_view suffix) {
    if (owner) return is_for(*recipient, *owner, suffix);
    return std::ranges::any_of(declaration_.identities, [&](const std::string& identity) {
      return is_for(*recipient, identity, suffix);
    });
  };
  if (std::ranges::any_of(column.identity_suffixes, is_owners)) return if_owned;
  return is_owners('/' + std::string(to_utf8(bytes_of(column.name)))) ? Fault::scoped_identity : Fault::owner;
}

bool RowJudge::is_for(const RecipientId& recipient, std::string_view owner, std::string_view suffix) {
  const size_t size = owner.size() + suffix.size();
  if (owner.empty() || size > kMaxIdentitySize) return false;
  if (recipient_ == recipient && identity_.size() == size && identity_.starts_with(owner) &&
      identity_.ends_with(suffix)) {
    return true;
  }
  recipient_.reset();
  identity_.assign(owner).append(suffix);
  for (const AuthorityId& authority : declaration_.authorities) {
    if (recipient_under(authority, identity_) == recipient) recipient_ = recipient;
  }
  return recipient_.has_value();
}

}  // namespace ibeet::pg
