// Consents name roles by name, so that a dump restores into a cluster that lacks them.
#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

inline std::string_view text_of_name(const NameData& name) { return NameStr(name); }
// For a message: role "office"
std::string describe_role(const NameData& name);

// The current role and those whose privileges it inherits. A superuser has every role's privileges, but
// nobody consented to that, so only its memberships count.
std::vector<NameData> inherited_roles();

// The current role, as it is outside SECURITY DEFINER functions.
NameData acting_role();

// Throws unless it exists.
Oid role_named(const NameData& name);

// Whether the current role has any of these privileges on the column.
bool may(Oid table, const char* column, AclMode privileges);

// Whether SELECT on that very table was granted to the current role. pg_read_all_data does not count.
bool was_given_select(Oid table);

// For a function that does the work of an older one, which an administrator may have revoked. That one's
// first argument has the extension's type `first_type`.
void require_execute(FunctionCallInfo fcinfo, const char* function, const char* first_type);

}  // namespace ibeet::pg
