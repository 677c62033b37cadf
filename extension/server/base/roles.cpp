#include "server/base/roles.h"

#include "glue/types.h"

namespace ibeet::pg {
namespace {

// Empty for a role that has just been dropped.
std::optional<NameData> name_of(Oid role) {
  const char* text = call([role] { return GetUserNameFromId(role, true); });
  if (text == nullptr) return std::nullopt;
  NameData name;
  namestrcpy(&name, text);
  return name;
}

std::vector<Oid> direct_roles_of(Oid member) {
  CatCList* memberships =
      call([member] { return SearchSysCacheList1(AUTHMEMMEMROLE, ObjectIdGetDatum(member)); });
  std::vector<Oid> roles(memberships->n_members);
  for (size_t i = 0; i < roles.size(); ++i) {
    roles[i] = reinterpret_cast<Form_pg_auth_members>(GETSTRUCT(&memberships->members[i]->tuple))->roleid;
  }
  call([memberships] { ReleaseSysCacheList(memberships); });
  return roles;
}

}  // namespace

std::string describe_role(const NameData& name) { return std::string("role \"") + NameStr(name) + '"'; }

std::vector<NameData> inherited_roles() {
  std::vector<Oid> roles{GetUserId()};
  const auto consider = [&roles](Oid role) {
    if (std::ranges::count(roles, role) != 0) return;
    if (call([role] {
          return is_member_of_role_nosuper(GetUserId(), role) && has_privs_of_role(GetUserId(), role);
        })) {
      roles.push_back(role);
    }
  };
  consider(ROLE_PG_DATABASE_OWNER);  // the one membership that no catalog lists
  std::vector<NameData> names;
  for (size_t i = 0; i < roles.size(); ++i) {
    for (const Oid role : direct_roles_of(roles[i])) consider(role);
    if (const std::optional<NameData> name = name_of(roles[i])) names.push_back(*name);
  }
  return names;
}

NameData acting_role() {
  if (const std::optional<NameData> name = name_of(GetOuterUserId())) return *name;
  throw SqlError{ERRCODE_UNDEFINED_OBJECT, "the session's role has been dropped"};
}

bool may(Oid table, const char* column, AclMode privileges) {
  return call([&] {
    const AttrNumber number = get_attnum(table, column);
    return pg_class_aclcheck(table, GetUserId(), privileges) == ACLCHECK_OK ||
           (number > 0 && pg_attribute_aclcheck(table, number, GetUserId(), privileges) == ACLCHECK_OK);
  });
}

bool was_given_select(Oid table) {
  return call([table] {
    HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(table));
    if (row == nullptr) return false;
    bool is_null = true;
    const Datum privileges = SysCacheGetAttr(RELOID, row, Anum_pg_class_relacl, &is_null);
    const Oid owner = reinterpret_cast<Form_pg_class>(GETSTRUCT(row))->relowner;
    const bool is_given =
        !is_null && aclmask(DatumGetAclP(privileges), GetUserId(), owner, ACL_SELECT, ACLMASK_ANY) != 0;
    ReleaseSysCache(row);
    return is_given;
  });
}

void require_execute(FunctionCallInfo fcinfo, const char* function, const char* first_type) {
  const bool is_allowed = call([&] {
    const Oid id = function_named(get_func_namespace(fcinfo->flinfo->fn_oid), function, own_type(first_type));
    return DatumGetBool(
        DirectFunctionCall2(has_function_privilege_id, ObjectIdGetDatum(id), CStringGetTextDatum("EXECUTE")));
  });
  if (!is_allowed)
    throw SqlError{ERRCODE_INSUFFICIENT_PRIVILEGE, std::string("permission denied for function ") + function};
}

Oid role_named(const NameData& name) {
  return call([&name] { return get_role_oid(NameStr(name), false); });
}

}  // namespace ibeet::pg
