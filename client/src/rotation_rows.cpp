#include "rotation_rows.h"

namespace ibeet::client {
namespace {

// The other values keep their labels and scopes, and change keys as the rotated one does.
Rotation rotation_of_companions(const Rotation& rotation, const std::string& owner_column,
                                const std::string& suffix) {
  Rotation theirs;
  theirs.identity_column = owner_column;
  if (!suffix.empty()) theirs.scope = suffix.substr(1);
  theirs.params = rotation.params;
  theirs.tag_key = rotation.tag_key;
  theirs.new_tag_key = rotation.new_tag_key;
  theirs.drop_tag_key = rotation.drop_tag_key;
  theirs.crosses_scopes = rotation.crosses_scopes;
  return theirs;
}

}  // namespace

RowMover::RowMover(const RotatedDeclaration& declaration, const Rotation& rotation,
                   const std::vector<SecretKey>& keys)
    : declaration_(&declaration) {
  for (const Fields& column : declaration.companions()) {
    const Texts suffixes = suffixes_of(column);
    const std::string& suffix = *suffixes.begin();
    const Rotation theirs = rotation_of_companions(rotation, declaration.owner_column(), suffix);
    const std::string cause = "a new owner takes the whole row, and column \"" + column.one("name");
    if (suffixes.size() > 1)
      throw Error(ErrorCode::invalid_argument, cause + "\" is between two scopes; finish its rotation first");
    // It is the server that names these columns.
    if (theirs.scope != rotation.scope && !rotation.crosses_scopes)
      throw Error(ErrorCode::invalid_argument,
                  cause + "\" has another scope; allow all scopes to move it too");
    by_column_.push_back(&by_suffix_.try_emplace(suffix, theirs, keys).first->second.judge);
  }
}

void RowMover::judge(const Database& database, const StoredValue& value, Verdict& verdict) {
  auto* pending = std::get_if<Pending>(&verdict);
  if (pending == nullptr || !declaration_->moves_rows()) return;
  const std::string owner = declaration_->owner_in(pending->identity);
  if (owner == value.owner) return;
  pending->new_owner = owner;
  for (const auto& [place, ciphertext] : value.companions) {
    const StoredValue companion{value.place, ciphertext, owner, std::nullopt};
    Verdict theirs = std::move(by_column_.at(place)->judge(database, std::span(&companion, 1)).front());
    if (const auto* obstacle = std::get_if<Obstacle>(&theirs)) {
      verdict = *obstacle;
      return;
    }
    if (auto* moved = std::get_if<Pending>(&theirs)) {
      moved->companion_place = place;
      pending->companions.push_back(std::move(*moved));
    }
  }
}

}  // namespace ibeet::client
