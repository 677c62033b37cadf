// The tag of an enum's value is that of its label. An index, a generated column, a constraint or a partition
// would keep the old tag after ALTER TYPE ... RENAME VALUE, so an event trigger refuses that.
#include "glue/datum.h"
#include "glue/types.h"

namespace ibeet::pg {
namespace {

struct Search {
  Oid enumeration;
  Oid tag;
};

struct Expressions {
  Oid catalog;
  int column;
};

constexpr std::array<Expressions, 5> kStoredExpressions{
    {{IndexRelationId, Anum_pg_index_indexprs},
     {IndexRelationId, Anum_pg_index_indpred},
     {AttrDefaultRelationId, Anum_pg_attrdef_adbin},
     {ConstraintRelationId, Anum_pg_constraint_conbin},
     {PartitionedRelationId, Anum_pg_partitioned_table_partexprs}}};

// Lambdas for `call` may use these three.

// By any function, so that a wrapper of ibeet_tag_of counts too.
bool makes_tag(Node* node, void* context) {
  if (node == nullptr) return false;
  const auto* search = static_cast<const Search*>(context);
  if (IsA(node, FuncExpr) && base_type_row(castNode(FuncExpr, node)->funcresulttype).oid == search->tag) {
    List* arguments = castNode(FuncExpr, node)->args;
    for (int i = 0; i < list_length(arguments); ++i) {
      if (base_type_row(exprType(static_cast<Node*>(list_nth(arguments, i)))).oid == search->enumeration)
        return true;
    }
  }
  return compat::walk_expression(node, makes_tag, context);
}

// What a catalog's row is about. Null for a mere default, and for what has just been dropped.
char* keeper_of(Oid catalog, HeapTuple row) {
  ObjectAddress keeper{RelationRelationId, InvalidOid, 0};
  if (catalog == IndexRelationId) {
    keeper.objectId = reinterpret_cast<Form_pg_index>(GETSTRUCT(row))->indexrelid;
  } else if (catalog == PartitionedRelationId) {
    keeper.objectId = reinterpret_cast<Form_pg_partitioned_table>(GETSTRUCT(row))->partrelid;
  } else if (catalog == ConstraintRelationId) {
    keeper = {ConstraintRelationId, reinterpret_cast<Form_pg_constraint>(GETSTRUCT(row))->oid, 0};
  } else {
    const auto* column = reinterpret_cast<Form_pg_attrdef>(GETSTRUCT(row));
    if (get_attgenerated(column->adrelid, column->adnum) == '\0') return nullptr;
    keeper = {RelationRelationId, column->adrelid, column->adnum};
  }
  return getObjectDescription(&keeper, true);
}

char* find_keeper(Expressions expressions, Search search) {
  Relation table = table_open(expressions.catalog, AccessShareLock);
  SysScanDesc cursor = systable_beginscan(table, InvalidOid, false, nullptr, 0, nullptr);
  char* keeper = nullptr;
  for (HeapTuple row = nullptr; keeper == nullptr && (row = systable_getnext(cursor)) != nullptr;) {
    bool is_null = true;
    const Datum tree = heap_getattr(row, expressions.column, RelationGetDescr(table), &is_null);
    if (!is_null && makes_tag(static_cast<Node*>(stringToNode(TextDatumGetCString(tree))), &search))
      keeper = keeper_of(expressions.catalog, row);
  }
  systable_endscan(cursor);
  table_close(table, AccessShareLock);
  return keeper;
}

}  // namespace

IBEET_FUNCTION(ibeet_guard_enum_labels) {
  if (!CALLED_AS_EVENT_TRIGGER(fcinfo)) throw SqlError{ERRCODE_FEATURE_NOT_SUPPORTED, "not an event trigger"};
  Node* statement = reinterpret_cast<EventTriggerData*>(fcinfo->context)->parsetree;
  if (!IsA(statement, AlterEnumStmt) || castNode(AlterEnumStmt, statement)->oldVal == nullptr)
    PG_RETURN_VOID();
  const char* keeper = call([statement] {
    const Oid type =
        typenameTypeId(nullptr, makeTypeNameFromNameList(castNode(AlterEnumStmt, statement)->typeName));
    char* found = nullptr;
    for (const Expressions& expressions : kStoredExpressions) {
      if (found == nullptr) found = find_keeper(expressions, {type, own_type("ibeet_tag")});
    }
    return found;
  });
  if (keeper == nullptr) PG_RETURN_VOID();
  throw SqlError{
      ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST,
      std::string("cannot rename the value, because ") + keeper + " would keep the tag of its old label",
      "Drop that, rename the value, and create it again."};
}

}  // namespace ibeet::pg
