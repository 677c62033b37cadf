// Decides, from a value alone, whether a rotation has dealt with it, and if not, what it must become.
#pragma once

#include <set>
#include <variant>

#include "column_claims.h"
#include "ibeet/client/reader.h"
#include "ibeet/client/scopes.h"
#include "ibeet/encryptor.h"
#include "stored_column.h"

namespace ibeet::client {

struct Done {
  bool tag_key_unchecked = false;
};

struct Pending {
  SecretBytes plaintext;
  const SecretKey* key;  // today's
  const Params* params;
  std::string identity;
  const TagKey* tag_key;
  std::optional<Label> label;

  // If its row moves: the row's other values, each with its place among StoredValue::companions.
  std::optional<std::string> new_owner = std::nullopt;
  std::vector<Pending> companions = {};
  size_t companion_place = 0;
};

using Verdict = std::variant<Done, Pending, Obstacle>;

// The capsule that a shared value goes under.
CapsuleWriter capsule_for(const Rotation& rotation, const SecretKey& key, const Encryptor& destination);

class RotationJudge {
 public:
  // Refuses a rotation that contradicts itself or changes nothing. It must outlive the judge.
  RotationJudge(std::vector<SecretKey> keys, const Rotation& rotation);

  // One for each value.
  std::vector<Verdict> judge(const Database& database, std::span<const StoredValue> values);
  // Whether such values would need rotating, as far as that shows.
  bool would_change(const Claimed& written) const;

 private:
  Verdict judge_one(const Database& database, const StoredValue& value);
  Verdict judge_with_key(const Database& database, const StoredValue& value, const SecretKey& key);
  Verdict judge_without_key(const Database& database, const StoredValue& value);
  bool has_wanted_kind_of_tag(CiphertextView ciphertext) const;
  // Empty if the row's date gives no period.
  std::optional<Label> new_label(const StoredValue& value, const ScopeId& scope) const;
  bool has_wanted_label(const StoredValue& value) const;
  std::optional<Obstacle> obstacle_to_label(const StoredValue& value, const std::string& from,
                                            const std::string& to) const;
  std::string without_dropped_scope(const std::string& identity) const;
  bool is_packed(CiphertextView ciphertext, const SecretKey& key);
  std::optional<std::string> in_scope(const std::optional<std::string>& identity) const;
  std::optional<std::string> new_identity(const Owner& owner) const;
  bool may_move(const std::string& from, const std::string& to) const;

  const Rotation* rotation_;
  RingScopes scopes_;
  std::optional<ScopeId> new_scope_;
  // By the authority that a value has today.
  std::map<AuthorityId, Params> new_params_;
  // Where the ring's values go, unless a column says.
  std::set<RecipientId> new_recipients_;
  std::map<RecipientId, CapsuleId> packed_capsules_;
  Reader reader_{std::vector<SecretKey>()};
};

}  // namespace ibeet::client
