// The tag of an enum's value is that of its label. An index or a generated column would keep the old tag
// after ALTER TYPE ... RENAME VALUE, so an event trigger refuses that.
#include "glue/datum.h"

namespace ibeet::pg {
namespace {

// Lambdas for `call` may use these three.

bool takes_tag_of(Node* node, void* type) {
  if (node == nullptr) return false;
  if (IsA(node, FuncExpr) &&
      std::string_view(get_func_name(castNode(FuncExpr, node)->funcid)) == "ibeet_tag_of") {
    List* arguments = castNode(FuncExpr, node)->args;
    for (int i = 0; i < list_length(arguments); ++i) {
      if (getBaseType(exprType(static_cast<Node*>(list_nth(arguments, i)))) == *static_cast<Oid*>(type))
        return true;
    }
  }
#if PG_VERSION_NUM < 160000
  return expression_tree_walker(
      node, reinterpret_cast<bool (*)()>(reinterpret_cast<void (*)()>(takes_tag_of)), type);
#else
  return expression_tree_walker(node, takes_tag_of, type);
#endif
}

// The index or the generated column that a catalog's row is about; null for a mere default.
char* keeper_of(Oid catalog, HeapTuple row) {
  ObjectAddress keeper{RelationRelationId, InvalidOid, 0};
  if (catalog == IndexRelationId) {
    keeper.objectId = reinterpret_cast<Form_pg_index>(GETSTRUCT(row))->indexrelid;
  } else {
    const auto* column = reinterpret_cast<Form_pg_attrdef>(GETSTRUCT(row));
    if (get_attgenerated(column->adrelid, column->adnum) == '\0') return nullptr;
    keeper.objectId = column->adrelid;
    keeper.objectSubId = column->adnum;
  }
  return getObjectDescription(&keeper, false);
}

char* find_keeper(Oid catalog, int expression_column, Oid type) {
  Relation table = table_open(catalog, AccessShareLock);
  SysScanDesc cursor = systable_beginscan(table, InvalidOid, false, nullptr, 0, nullptr);
  char* keeper = nullptr;
  for (HeapTuple row = nullptr; keeper == nullptr && (row = systable_getnext(cursor)) != nullptr;) {
    bool is_null = true;
    const Datum tree = heap_getattr(row, expression_column, RelationGetDescr(table), &is_null);
    if (!is_null && takes_tag_of(static_cast<Node*>(stringToNode(TextDatumGetCString(tree))), &type))
      keeper = keeper_of(catalog, row);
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
    char* found = find_keeper(IndexRelationId, Anum_pg_index_indexprs, type);
    if (found == nullptr) found = find_keeper(IndexRelationId, Anum_pg_index_indpred, type);
    return found != nullptr ? found : find_keeper(AttrDefaultRelationId, Anum_pg_attrdef_adbin, type);
  });
  if (keeper == nullptr) PG_RETURN_VOID();
  throw SqlError{
      ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST,
      std::string("cannot rename the value, because ") + keeper + " would keep the tag of its old label",
      "Drop that, rename the value, and create it again."};
}

}  // namespace ibeet::pg
