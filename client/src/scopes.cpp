#include "ibeet/client/scopes.h"

#include "ibeet/scope.h"

namespace ibeet::client {
namespace {

std::string root_of(const std::string& identity) { return identity.substr(0, identity.find('/')); }

}  // namespace

RingScopes::RingScopes(std::span<const SecretKey> keys) {
  for (const SecretKey& key : keys) identities_[root_of(key.owner().identity)].insert(key.owner().identity);
}

bool RingScopes::holds(const std::string& identity) const {
  const auto found = identities_.find(root_of(identity));
  return found != identities_.end() && found->second.contains(identity);
}

bool RingScopes::is_one_of_several(const std::string& identity, const std::string& ignored) const {
  const auto found = identities_.find(root_of(identity));
  if (found == identities_.end() || split_scope(identity).scope.empty()) return false;
  const std::set<std::string>& siblings = found->second;
  return siblings.size() > siblings.count(identity) + (ignored == identity ? 0 : siblings.count(ignored));
}

}  // namespace ibeet::client
