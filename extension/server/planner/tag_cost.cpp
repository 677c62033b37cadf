// An inline value is stored out of line, so the planner sees a narrow table and would take it for a cheap
// one. Opening it takes time in proportion to its size, in either suite.
#include "server/planner/tag_cost.h"

#include "glue/tables.h"
#include "glue/types.h"
#include "server/planner/planned_column.h"

namespace ibeet::pg {
namespace {

// In units of cpu_operator_cost.
constexpr double kCostOfSharedValue = 25;
constexpr double kCostOfOpenedByte = 0.2;
constexpr double kCostOfFetchedByte = 0.05;  // a Type-2 trapdoor opens no capsule

// As ANALYZE counts them.
constexpr double kSharedWidth = VARHDRSZ + kShortCiphertextSize;
constexpr double kPointerWidth = TOAST_POINTER_SIZE;

// For a lambda for `call`. The table's out-of-line bytes are taken to be those of its columns of this type.
double toasted_bytes_in_a_value(Relation table, Oid type) {
  BlockNumber pages = 0;
  double rows = 0;
  double visible = 0;
  estimate_rel_size(table, nullptr, &pages, &rows, &visible);
  int columns = 0;
  for (int i = 0; i < table->rd_att->natts; ++i)
    columns += TupleDescAttr(table->rd_att, i)->atttypid == type ? 1 : 0;
  Relation toast = table_open(table->rd_rel->reltoastrelid, AccessShareLock);
  const double bytes = static_cast<double>(RelationGetNumberOfBlocks(toast)) * BLCKSZ;
  table_close(toast, AccessShareLock);
  return bytes / std::max(rows * columns, 1.0);
}

double out_of_line_bytes(PlannedColumn column) {
  return call([column] {
    const double width = get_attavgwidth(column.table, column.number);  // 0 before ANALYZE
    if (width >= kSharedWidth) return 0.0;
    Relation table = table_open(column.table, AccessShareLock);
    double bytes = 0;
    if (OidIsValid(table->rd_rel->reltoastrelid) && RELKIND_HAS_STORAGE(table->rd_rel->relkind)) {
      bytes = toasted_bytes_in_a_value(table, get_atttype(column.table, column.number));
    } else if (HeapTuple row = SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(column.table),
                                               Int16GetDatum(column.number), BoolGetDatum(true))) {
      // A partitioned table has only statistics.
      const double narrower = kSharedWidth - reinterpret_cast<Form_pg_statistic>(GETSTRUCT(row))->stawidth;
      bytes = static_cast<double>(capsule_size(Suite::ntru)) *
              std::clamp(narrower / (kSharedWidth - kPointerWidth), 0.0, 1.0);
      ReleaseSysCache(row);
    }
    table_close(table, NoLock);
    return bytes;
  });
}

bool is_by_value_trapdoor(Node* function_call) {
  return call([arguments = castNode(FuncExpr, function_call)->args] {
    return list_length(arguments) == 2 &&
           base_type_row(exprType(static_cast<Node*>(lsecond(arguments)))).oid ==
               own_type("ibeet_value_trapdoor");
  });
}

}  // namespace

Node* price_tag(Node* request) {
  if (!IsA(request, SupportRequestCost)) return nullptr;
  auto* price = castNode(SupportRequestCost, request);
  const std::optional<PlannedColumn> column = first_argument_as_column(price->root, price->node);
  const double bytes = column ? out_of_line_bytes(*column) : 0;
  if (bytes == 0) return nullptr;
  const double cost_of_byte = is_by_value_trapdoor(price->node) ? kCostOfFetchedByte : kCostOfOpenedByte;
  price->startup = 0;
  price->per_tuple = cpu_operator_cost * (kCostOfSharedValue + bytes * cost_of_byte);
  return request;
}

IBEET_FUNCTION(ibeet_tag_cost_support) {
  PG_RETURN_POINTER(price_tag(reinterpret_cast<Node*>(PG_GETARG_POINTER(0))));
}

}  // namespace ibeet::pg
