// The server says which values a column holds. It can put an owner's diagnosis among her weights, for her to
// pass on with them. So with keys for several of her scopes, she must say which one she means.
#pragma once

#include <map>
#include <set>

#include "ibeet/keys.h"

namespace ibeet::client {

class RingScopes {
 public:
  explicit RingScopes(std::span<const SecretKey> keys);

  bool holds(const std::string& identity) const;
  // Whether the identity has a scope, and the ring holds another of the same owner's besides `ignored`.
  bool is_one_of_several(const std::string& identity, const std::string& ignored = {}) const;

 private:
  // By what stands before the first slash, since scopes may nest.
  std::map<std::string, std::set<std::string>> identities_;
};

}  // namespace ibeet::client
