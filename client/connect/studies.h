// How every command puts study keys to use, whichever library it connects with.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ibeet/study.h"

namespace ibeet::connect {

// Whether the session could become the role, but does not have its consents as it is. A superuser has those
// of its memberships only.
inline constexpr const char* kMustSetRole = R"(
  WITH RECURSIVE roles (id) AS (
    SELECT oid FROM pg_catalog.pg_roles WHERE rolname OPERATOR(pg_catalog.=) current_user
    UNION SELECT roleid FROM pg_catalog.pg_auth_members JOIN roles ON member OPERATOR(pg_catalog.=) id)
  SELECT FROM pg_catalog.pg_roles
  WHERE rolname OPERATOR(pg_catalog.=) $1::pg_catalog.name AND pg_catalog.pg_has_role(oid, 'MEMBER')
    AND NOT (pg_catalog.pg_has_role(oid, 'USAGE') AND oid OPERATOR(pg_catalog.=) ANY (TABLE roles)))";

// Calls `use(key)`, which gives the study's role, for each. Returns the role that the session should take:
// with one key, that study's if it must and may. `has_row(sql, parameter)` asks the server.
template <class Use, class HasRow>
std::optional<std::string> use_each(const std::vector<StudyKey>& keys, Use use, HasRow has_row) {
  for (const StudyKey& key : keys) {
    std::string role = use(key);
    if (keys.size() == 1 && has_row(kMustSetRole, role)) return role;
  }
  return std::nullopt;
}

}  // namespace ibeet::connect
