#include "ibeet/scope.h"

#include "ibeet/error.h"
#include "scheme/identity.h"

namespace ibeet {

void check_scope(std::string_view scope) {
  if (scope.empty()) throw Error(ErrorCode::invalid_argument, "the scope is empty");
  if (scope.find('/') != std::string_view::npos) {
    throw Error(ErrorCode::invalid_argument, "a scope cannot hold a slash, which parts it from the identity");
  }
}

std::string scoped_identity(std::string_view owner, std::string_view scope) {
  check_identity(owner);
  check_scope(scope);
  std::string identity = std::string(owner).append("/").append(scope);
  check_identity(identity);
  return identity;
}

ScopedIdentity split_scope(std::string_view identity) {
  const size_t slash = identity.rfind('/');
  if (slash == std::string_view::npos || slash == 0 || slash + 1 == identity.size()) return {identity, {}};
  return {identity.substr(0, slash), identity.substr(slash + 1)};
}

}  // namespace ibeet
