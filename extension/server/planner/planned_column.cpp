#include "server/planner/planned_column.h"

namespace ibeet::pg {

std::optional<PlannedColumn> first_argument_as_column(const PlannerInfo* query, const Node* function_call) {
  if (query == nullptr || query->parse == nullptr || function_call == nullptr ||
      !IsA(function_call, FuncExpr))
    return std::nullopt;
  const List* arguments = reinterpret_cast<const FuncExpr*>(function_call)->args;
  auto* value = static_cast<Node*>(arguments != nullptr ? linitial(arguments) : nullptr);
  if (value != nullptr && IsA(value, RelabelType))
    value = reinterpret_cast<Node*>(castNode(RelabelType, value)->arg);
  if (value == nullptr || !IsA(value, Var)) return std::nullopt;
  const auto* column = castNode(Var, value);
  if (column->varlevelsup != 0 || column->varattno <= 0 || column->varno < 1 ||
      column->varno > list_length(query->parse->rtable)) {
    return std::nullopt;
  }
  const RangeTblEntry* source = rt_fetch(column->varno, query->parse->rtable);
  if (source->rtekind != RTE_RELATION) return std::nullopt;
  return PlannedColumn{source->relid, column->varattno};
}

}  // namespace ibeet::pg
