#include "server/tags/limited_access.h"

#include "glue/once.h"
#include "glue/transaction_local.h"
#include "server/consent/limited_keys.h"

namespace ibeet::pg {
namespace {

// Empty for a forged capsule.
std::optional<TagReader> open_with_trapdoor(CiphertextView ciphertext, ByteView trapdoor) {
  const auto* reader = TransactionLocal<Openings>::get().reader(ciphertext, fingerprint_of(trapdoor),
                                                                [trapdoor] { return trapdoor; });
  return reader != nullptr ? *reader : std::nullopt;
}

}  // namespace

LimitedAccess::Access LimitedAccess::to(CiphertextView ciphertext, const RecipientId& owner) {
  const std::optional<Label> label = ciphertext.label();
  const CapsuleAndScope key{CapsuleSource(ciphertext), label ? label->scope : ScopeId{}, label ? 1U : 0U};
  const std::vector<Part>* parts = parts_.find(key);
  if (parts == nullptr) {
    std::vector<Part> read = read_parts(ciphertext, owner);
    size_t bytes = 0;
    for (const Part& part : read)
      bytes += sizeof part + part.keys.size() * (sizeof(LabelKey) + sizeof(Period));
    parts = &parts_.put(key, std::move(read), bytes);
  }

  Access access;
  for (const Part& part : *parts) {
    if (!part.years.empty() && !(label && std::ranges::binary_search(part.years, label->period))) continue;
    if (part.whole) access.whole = part.whole;
    for (const LabelKey& each : part.keys) {
      if (label && each.covers(*label)) access.labelled.emplace(ciphertext.capsule_id(), each, *label);
    }
    access.lacks_keys |= part.lacks_keys;
    if (part.lacks_study_key != nullptr) access.lacks_study_key = part.lacks_study_key;
  }
  return access;
}

std::vector<LimitedAccess::Part> LimitedAccess::read_parts(CiphertextView ciphertext,
                                                           const RecipientId& owner) {
  const std::optional<Label> label = ciphertext.label();
  std::vector<Part> parts;
  for (const Grantee& grantee : grantees_) {
    if (!grantee.has_limited_grants) continue;
    for (const LimitedGrant& grant : limited_grants_of(grantee, owner, snapshot_)) {
      const std::optional<size_t> part = grant.part_for(label ? std::optional(label->scope) : std::nullopt);
      if (part && grant.is_in_force[*part] && !grant.has_expired(time_))
        parts.push_back(read_part(grantee, grant, *part, ciphertext));
    }
  }
  return parts;
}

LimitedAccess::Part LimitedAccess::read_part(const Grantee& grantee, const LimitedGrant& grant, size_t part,
                                             CiphertextView ciphertext) {
  const ConsentTerms& terms = grant.terms();
  const CapsuleId capsule = ciphertext.capsule_id();
  Part result{.years = terms.years, .lacks_keys = true};
  SecretBytes secret;
  scan(kLimitedKeys, snapshot_,
       {grantee.role, terms.recipient, grant.id, terms.is_standing ? kAllCapsules : capsule},
       [&](const Row& row) {
         result.lacks_keys = false;
         const StoredKeys stored(row);
         const size_t index = terms.is_standing ? 0 : part;
         const std::optional<Datum> element =
             index < stored.parts.size() ? stored.parts[index] : std::nullopt;
         if (!element) return true;  // the capsule is forged
         if (!stored.is_sealed) {
           const ByteView clear = varlena_bytes(*element);
           secret.assign(clear.begin(), clear.end());
         } else if (grantee.study_key) {
           secret = unseal(grantee, *element);
         } else {
           result.lacks_study_key = &grantee;
         }
         return false;
       });
  // Only on a replica, whose readers ibeet_vacuum cannot see. No sync will bring these keys.
  if (result.lacks_keys && !ciphertext.is_inline() && !has_row(kCapsules, SnapshotSelf, {capsule})) {
    throw SqlError{ERRCODE_T_R_SERIALIZATION_FAILURE,
                   "a capsule and its keys were removed while the statement ran",
                   "Run it again, in a new transaction."};
  }
  if (secret.empty()) return result;
  if (terms.is_standing) {
    const std::optional<TagReader> reader = open_with_trapdoor(ciphertext, secret);
    if (!reader) return result;
    secret = keys_of_part(terms, part, *reader);
  }
  if (terms.scopes.empty()) {
    result.whole = reader_in(capsule, secret);
  } else {
    result.keys = label_keys_in(terms, part, secret);
  }
  return result;
}

SecretBytes LimitedAccess::unseal(const Grantee& grantee, Datum sealed) {
  std::shared_ptr<Unsealer>& unsealer = unsealers_[&grantee];
  if (!unsealer) unsealer = unsealer_for(grantee.role, grantee.study_key.value(), snapshot_);
  return unsealer->unseal(sealed, snapshot_);
}

void complain_of_missing_keys() {
  static OnceInAStatement warning;
  if (!are_missing_keys_an_error() && !warning.is_due()) return;
  const SqlError complaint{
      kMissingKeysState,
      "keys are missing for values that their owners consented to, so counts would be short",
      "The values are under a new capsule. \"ibeet consent sync\" adds its keys, as does granting those "
      "scopes again, and "
      "\"ibeet study status\" counts such capsules. An inline value must first pass through ibeet_shared."};
  if (are_missing_keys_an_error()) throw SqlError(complaint);
  warn(complaint);
}

}  // namespace ibeet::pg
