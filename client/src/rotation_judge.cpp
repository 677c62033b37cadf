#include "rotation_judge.h"

#include <algorithm>
#include <charconv>

#include "ibeet/scope.h"

namespace ibeet::client {
namespace {

void check(const Rotation& rotation) {
  const auto require = [](bool condition, const char* cause) {
    if (!condition) throw Error(ErrorCode::invalid_argument, cause);
  };
  require(rotation.params || rotation.identity || rotation.identity_column || rotation.new_tag_key ||
              rotation.drop_tag_key || rotation.scope || rotation.repacks || rotation.label,
          "the rotation changes nothing");
  require(!rotation.repacks || !(rotation.params || rotation.identity || rotation.identity_column ||
                                 rotation.scope || !rotation.dropped_scopes.empty()),
          "a rotation repacks values or gives them new owners, not both");
  if (rotation.scope) check_scope(*rotation.scope);
  require(!rotation.identity || !rotation.identity_column,
          "a rotation takes an identity or an identity column, not both");
  require(!rotation.new_tag_key || !rotation.drop_tag_key,
          "a rotation sets a new tag key or drops the tag key, not both");
  require(!rotation.label || !rotation.scope,
          "a rotation puts values under a label or a scoped identity, not both");
  require(rotation.label || !(rotation.period || rotation.period_column || !rotation.dropped_scopes.empty()),
          "a rotation needs a label to set periods or to drop scopes");
  require(!rotation.period || !rotation.period_column,
          "a rotation takes a period or a period column, not both");
  checked_period(rotation.period.value_or(kNoPeriod));
  require(rotation.batch_rows != 0, "a batch needs at least one row");
}

const TagKey* pointer_to(const std::optional<TagKey>& tag_key) { return tag_key ? &*tag_key : nullptr; }

std::optional<SecretBytes> try_decrypt(const CapsuleReader& reader, CiphertextView ciphertext,
                                       const TagKey* tag_key) {
  try {
    return reader.decrypt(ciphertext, tag_key);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::system) throw;
    return std::nullopt;
  }
}

std::optional<RecipientId> try_recipient(const Params& params, const std::optional<std::string>& identity) {
  if (!identity) return std::nullopt;
  try {
    return params.recipient(*identity);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::system) throw;
    return std::nullopt;
  }
}

// In FHIR's Patient/ID, what follows the slash is no scope.
std::string owner_in(const std::string& identity) {
  const std::string_view owner = split_scope(identity).owner;
  return owner == "Patient" || owner.ends_with("/Patient") ? identity : std::string(owner);
}

}  // namespace

CapsuleWriter capsule_for(const Rotation& rotation, const SecretKey& key, const Encryptor& destination) {
  if (rotation.writer_key) return destination.capsule_of(*rotation.writer_key);
  return rotation.repacks ? destination.capsule_of(WriterKey::of_owner(key)) : destination.new_capsule();
}

RotationJudge::RotationJudge(std::vector<SecretKey> keys, const Rotation& rotation)
    : rotation_(&rotation), scopes_(keys) {
  check(rotation);
  if (rotation.label) new_scope_ = scope_id(*rotation.label);
  for (const SecretKey& key : keys) {
    const Owner& owner = key.owner();
    auto params = new_params_.find(owner.authority);
    if (params == new_params_.end()) {
      params = new_params_.emplace(owner.authority, rotation.params ? *rotation.params : key.params()).first;
    }
    new_recipients_.insert(params->second.recipient(new_identity(owner).value_or("")));
  }
  reader_ = Reader(std::move(keys));
}

std::optional<std::string> RotationJudge::in_scope(const std::optional<std::string>& identity) const {
  if (!identity || identity->empty() || !rotation_->scope) return identity;
  return *identity + '/' + *rotation_->scope;
}

// Unless a column says.
std::optional<std::string> RotationJudge::new_identity(const Owner& owner) const {
  if (rotation_->identity) return in_scope(rotation_->identity);
  return rotation_->scope ? in_scope(owner_in(owner.identity)) : without_dropped_scope(owner.identity);
}

std::string RotationJudge::without_dropped_scope(const std::string& identity) const {
  for (const std::string& scope : rotation_->dropped_scopes) {
    if (identity.size() > scope.size() + 1 && identity.ends_with('/' + scope))
      return identity.substr(0, identity.size() - scope.size() - 1);
  }
  return identity;
}

std::optional<Label> RotationJudge::new_label(const StoredValue& value, const ScopeId& scope) const {
  if (!rotation_->period_column)
    return Label{scope, rotation_->period.value_or(value.ciphertext.view().label().value_or(Label()).period)};
  if (!value.year) return Label{scope, kNoPeriod};
  Period year = kNoPeriod;
  std::from_chars(value.year->data(), value.year->data() + value.year->size(), year);
  return year != kNoPeriod && year <= kMaxPeriod ? std::optional(Label{scope, year}) : std::nullopt;
}

bool RotationJudge::has_wanted_label(const StoredValue& value) const {
  const CiphertextView ciphertext = value.ciphertext;
  return !new_scope_ || (ciphertext.is_labelled() && !ciphertext.is_inline() &&
                         ciphertext.label() == new_label(value, *new_scope_));
}

std::optional<Obstacle> RotationJudge::obstacle_to_label(const StoredValue& value, const std::string& from,
                                                         const std::string& to) const {
  if (!new_scope_) return std::nullopt;
  const std::optional<Label> old = value.ciphertext.view().label();
  const bool is_in_scope = old && old->scope == *new_scope_;
  // The server may have put either of these into this column.
  const auto has_key_for = [&](const std::string& scope) { return scopes_.holds(from + '/' + scope); };
  const bool is_stray = old || std::ranges::any_of(rotation_->dropped_scopes, has_key_for);
  if (is_stray && !is_in_scope && !rotation_->crosses_scopes) return Obstacle::other_scope;
  if (!new_label(value, *new_scope_)) return Obstacle::no_period;
  if (split_scope(from).scope.empty() || without_dropped_scope(from) != from) return std::nullopt;
  // A slash need not start a scope, so where the user names no identity, that is for her to say.
  const bool is_unclear = !rotation_->identity && !rotation_->identity_column && !is_in_scope;
  return is_unclear || from.starts_with(to + '/') ? std::optional(Obstacle::scoped_identity) : std::nullopt;
}

bool RotationJudge::may_move(const std::string& from, const std::string& to) const {
  if (rotation_->crosses_scopes || from == to || without_dropped_scope(from) != from) return true;
  // The ring may hold the destination's key too. But one that a column names is the server's choice.
  if (!rotation_->scope) return !scopes_.is_one_of_several(from, rotation_->identity_column ? "" : to);
  const std::string_view scope = owner_in(from) == from ? "" : split_scope(from).scope;
  return scope.empty() ? !scopes_.holds(from + '/' + *rotation_->scope) : scope == *rotation_->scope;
}

std::vector<Verdict> RotationJudge::judge(const Database& database, std::span<const StoredValue> values) {
  std::vector<CiphertextView> ciphertexts;
  for (const StoredValue& value : values) ciphertexts.push_back(value.ciphertext);
  reader_.prefetch(database, ciphertexts);

  std::vector<Verdict> verdicts;
  for (const StoredValue& value : values) verdicts.push_back(judge_one(database, value));
  return verdicts;
}

bool RotationJudge::would_change(const Claimed& written) const {
  if (new_scope_ && !written.has_scope_of(Label{*new_scope_})) return true;
  if (rotation_->new_tag_key) return written.values.tag_key_id != rotation_->new_tag_key->id();
  return rotation_->drop_tag_key && written.values.has_keyed_tag;
}

Verdict RotationJudge::judge_one(const Database& database, const StoredValue& value) {
  try {
    const SecretKey* key = reader_.key_for(database, value.ciphertext);
    return key != nullptr ? judge_with_key(database, value, *key) : judge_without_key(database, value);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::missing_capsule) return Obstacle::missing_capsule;
    if (error.code() == ErrorCode::forged || error.code() == ErrorCode::malformed) return Obstacle::forged;
    throw;
  }
}

bool RotationJudge::has_wanted_kind_of_tag(CiphertextView ciphertext) const {
  return ciphertext.has_keyed_tag() ? !rotation_->drop_tag_key : !rotation_->new_tag_key;
}

bool RotationJudge::is_packed(CiphertextView ciphertext, const SecretKey& key) {
  const Owner& owner = key.owner();
  const auto [packed, is_new] = packed_capsules_.try_emplace(owner.recipient);
  if (is_new) {
    const Encryptor encryptor(new_params_.at(owner.authority), owner.recipient);
    packed->second = capsule_for(*rotation_, key, encryptor).keys().id();
  }
  return !ciphertext.is_inline() && ciphertext.capsule_id() == packed->second;
}

Verdict RotationJudge::judge_with_key(const Database& database, const StoredValue& value,
                                      const SecretKey& key) {
  const CiphertextView ciphertext = value.ciphertext;
  const Owner& owner = key.owner();
  const Params& params = new_params_.at(owner.authority);
  const std::optional<std::string> identity =
      rotation_->identity_column ? in_scope(value.identity) : new_identity(owner);
  const std::optional<RecipientId> recipient = try_recipient(params, identity);
  if (!recipient) return Obstacle::no_identity;
  if (const auto obstacle = obstacle_to_label(value, owner.identity, *identity)) return *obstacle;
  if (!may_move(owner.identity, *identity)) return Obstacle::other_scope;

  const TagKey* old_tag_key = pointer_to(rotation_->tag_key);
  const TagKey* new_tag_key = pointer_to(rotation_->new_tag_key);
  const bool has_arrived = *recipient == owner.recipient && has_wanted_label(value) &&
                           (!rotation_->repacks || is_packed(ciphertext, key));
  if (has_arrived && new_tag_key == nullptr && has_wanted_kind_of_tag(ciphertext)) return Done{};

  const auto pending = [&](SecretBytes plaintext, const TagKey* tag_key) {
    return Pending{std::move(plaintext),
                   &key,
                   &params,
                   *identity,
                   tag_key,
                   new_scope_ ? new_label(value, *new_scope_) : ciphertext.label()};
  };
  const CapsuleReader reader = reader_.open(database, ciphertext);
  if (!ciphertext.has_keyed_tag()) return pending(reader.decrypt(ciphertext), new_tag_key);

  // A ciphertext does not name its tag key. It is under the new one if its tag verifies with that.
  if (new_tag_key != nullptr) {
    if (auto plaintext = try_decrypt(reader, ciphertext, new_tag_key)) {
      if (has_arrived) return Done{};
      return pending(std::move(*plaintext), new_tag_key);
    }
  }
  const bool keeps_tag_key = new_tag_key == nullptr && !rotation_->drop_tag_key;
  if (keeps_tag_key && old_tag_key == nullptr) return Obstacle::needs_tag_key;
  if (auto plaintext = try_decrypt(reader, ciphertext, old_tag_key)) {
    return pending(std::move(*plaintext), keeps_tag_key ? old_tag_key : new_tag_key);
  }
  return try_decrypt(reader, ciphertext, nullptr) ? Obstacle::other_tag_key : Obstacle::forged;
}

// The caller need not hold the new keys, so a value's address must be enough to recognize it as done.
Verdict RotationJudge::judge_without_key(const Database& database, const StoredValue& value) {
  const RecipientId recipient = reader_.recipient(database, value.ciphertext);
  const auto is_its_rows = [&](const auto& entry) {
    return try_recipient(entry.second, in_scope(value.identity)) == recipient;
  };
  const bool has_arrived = rotation_->identity_column ? std::ranges::any_of(new_params_, is_its_rows)
                                                      : new_recipients_.contains(recipient);
  if (!has_arrived || !has_wanted_kind_of_tag(value.ciphertext) || !has_wanted_label(value))
    return Obstacle::no_key;
  return Done{.tag_key_unchecked = rotation_->new_tag_key.has_value()};
}

}  // namespace ibeet::client
