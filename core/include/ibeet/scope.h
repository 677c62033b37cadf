// An owner who wants to share her weight and not her diagnoses has an identity for each: alice/weight and
// alice/diagnosis. Their keys are unrelated. A scope has no slash, so the last one parts any such identity,
// and no two pairs spell the same.
#pragma once

#include <string>
#include <string_view>

namespace ibeet {

// Throws invalid_argument for a scope that is empty or has a slash.
void check_scope(std::string_view scope);

// "alice/weight". Throws if either part, or the whole, is not valid.
std::string scoped_identity(std::string_view owner, std::string_view scope);

struct ScopedIdentity {
  std::string_view owner;
  std::string_view scope;  // empty if there is none
};

ScopedIdentity split_scope(std::string_view identity);

}  // namespace ibeet
