#include "rotation_merges.h"

#include "ibeet/scope.h"

namespace ibeet::client {
namespace {

bool replaces_scopes(const Rotation& rotation) {
  return rotation.scope && rotation.crosses_scopes && !rotation.identity && !rotation.identity_column;
}

// ward/1 and ward/2 may be two scopes of one owner, or two patients.
void refuse_merges(const RotationPlan& plan) {
  std::set<std::string_view> destinations;
  for (const auto& [identity, move] : plan.by_identity) {
    const std::string_view destination = move.first_destination;
    const bool loses_its_end = identity != destination && identity != split_scope(destination).owner;
    if (!loses_its_end || destinations.insert(destination).second) continue;
    throw Error(
        ErrorCode::invalid_argument,
        "identities that differ after their last slash would become one, though they may be different "
        "people; name the new identity, or a column that holds it");
  }
}

}  // namespace

// A declared owner column says whose each row is already.
bool OwnerMerges::names_new_owners() const {
  if (declaration_->has_owner_column()) return declaration_->moves_rows();
  return rotation_->identity || rotation_->identity_column;
}

bool OwnerMerges::guards() const { return replaces_scopes(*rotation_) || keeps_owners_apart(); }

bool OwnerMerges::keeps_owners_apart() const {
  return names_new_owners() && declaration_->has_several_owners() && !rotation_->merges_owners;
}

std::string OwnerMerges::owner_in(const std::string& identity) const {
  std::vector<std::string> scopes = rotation_->dropped_scopes;
  if (rotation_->scope) scopes.push_back(*rotation_->scope);
  for (const std::string& scope : scopes) {
    if (identity.ends_with('/' + scope)) return identity.substr(0, identity.size() - scope.size() - 1);
  }
  return declaration_->owner_in(identity);
}

void OwnerMerges::add(const StoredValue& value, const Verdict& verdict) {
  if (!names_new_owners()) return;
  const std::optional<std::string>& named = rotation_->identity ? rotation_->identity : value.identity;
  if (!named) return;
  const std::string new_owner = owner_in(*named);
  if (const auto* pending = std::get_if<Pending>(&verdict)) {
    old_owners_[new_owner].insert(value.owner.value_or(owner_in(pending->key->owner().identity)));
  } else if (std::holds_alternative<Done>(verdict)) {
    old_owners_[new_owner].insert(new_owner);
  }
}

void OwnerMerges::finish(const Database& database, RotationPlan& plan) {
  if (replaces_scopes(*rotation_)) refuse_merges(plan);
  // Her rows count even if they are NULL in this column, or if no key opens them.
  if (declaration_->moves_rows()) {
    for (const std::string& owner : declaration_->stored_owners(database)) {
      if (const auto found = old_owners_.find(owner); found != old_owners_.end()) found->second.insert(owner);
    }
  }
  for (const auto& [new_owner, owners] : old_owners_) {
    if (owners.size() < 2) continue;
    plan.merged_owners += owners.size();
    ++plan.shared_identities;
  }
  if (plan.merged_owners == 0 || !keeps_owners_apart()) return;
  throw Error(ErrorCode::invalid_argument,
              std::to_string(plan.merged_owners) + " owners would become " +
                  (plan.shared_identities == 1 ? "one" : std::to_string(plan.shared_identities)) +
                  ", counting any who has a new identity already. If they are the same person, as after an "
                  "interrupted run, give --merge-owners");
}

}  // namespace ibeet::client
