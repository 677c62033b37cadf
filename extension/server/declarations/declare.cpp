// Declaring a table, and reading its declaration.
#include "glue/snapshot.h"
#include "server/declarations/guard_trigger.h"
#include "server/declarations/stored_faults.h"

namespace ibeet::pg {
namespace {

// Until the transaction ends, nobody writes to it or to its partitions.
void lock_declarable(Oid table) {
  const List* family = call([table] {
    LockRelationOid(table, ShareRowExclusiveLock);
    return find_all_inheritors(table, ShareRowExclusiveLock, nullptr);
  });
  const char kind = call([table] { return get_rel_relkind(table); });
  if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE)
    throw SqlError{ERRCODE_WRONG_OBJECT_TYPE, "only a table can be declared"};
  if (kind == RELKIND_RELATION && list_length(family) > 1) {
    throw SqlError{ERRCODE_WRONG_OBJECT_TYPE, "a table that others inherit from cannot be declared",
                   "Its guard would not see their rows. Use partitions."};
  }
  if (call([table] { return get_rel_relispartition(table); })) {
    throw SqlError{ERRCODE_WRONG_OBJECT_TYPE, "a partition cannot be declared",
                   "Declare the partitioned table."};
  }
}

void require_sound_rows(Oid table, const DeclarationText& text) {
  FaultCounts faults = stored_faults(table, text, HeldSnapshot::latest());
  // They are on their way out, which can take a change of the declaration.
  std::erase_if(faults, [](const auto& count) { return count.first.second == Fault::barred; });
  if (faults.empty()) return;
  const auto& [column, fault] = faults.begin()->first;
  throw SqlError{ERRCODE_CHECK_VIOLATION,
                 "column \"" + column + "\" holds a value that " + std::string(description_of(fault)),
                 "ibeet_faults counts the values that a declaration refuses."};
}

// On the table or on any of its columns.
bool may_read_or_write(Oid table) {
  return call([table] {
    const AclMode any = ACL_SELECT | ACL_INSERT | ACL_UPDATE;
    return has_privs_of_role(GetUserId(), ROLE_PG_DATABASE_OWNER) ||
           pg_class_aclcheck(table, GetUserId(), any) == ACLCHECK_OK ||
           pg_attribute_aclcheck_all(table, GetUserId(), any, ACLMASK_ANY) == ACLCHECK_OK;
  });
}

}  // namespace

IBEET_FUNCTION(ibeet_declare) {
  if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
    throw SqlError{ERRCODE_NULL_VALUE_NOT_ALLOWED, "ibeet_declare needs a table and a declaration"};
  const Oid table = PG_GETARG_OID(0);
  if (!owns_table(table))
    throw SqlError{ERRCODE_INSUFFICIENT_PRIVILEGE, "only the owner of a table may change its declaration"};
  const DeclarationText text = declaration_in(PG_GETARG_DATUM(1));
  lock_declarable(table);
  const Declaration declaration(text, table);
  const std::optional<StoredDeclaration> old = stored_declaration(table);
  if (!old || !old->is_enabled || !declaration.includes(Declaration(old->text, table)))
    require_sound_rows(table, text);
  store_declaration(table, text);
  PG_RETURN_VOID();
}

IBEET_FUNCTION(ibeet_declaration) {
  const Oid table = PG_GETARG_OID(0);
  if (!may_read_or_write(table)) {
    throw SqlError{ERRCODE_INSUFFICIENT_PRIVILEGE, "permission denied to read the table's declaration",
                   "It takes the SELECT, the INSERT or the UPDATE privilege."};
  }
  const std::optional<StoredDeclaration> stored = stored_declaration(table);
  if (!stored) PG_RETURN_NULL();
  return make_json(stored->text);
}

}  // namespace ibeet::pg
