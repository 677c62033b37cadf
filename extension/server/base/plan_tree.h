// The parts of a finished plan, as lists. What these allocate lives in the current memory context.
#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

template <class Item = Node>
std::vector<Item*> items_of(const List* list) {
  std::vector<Item*> items(list_length(list));
  for (size_t i = 0; i < items.size(); ++i)
    items[i] = static_cast<Item*>(list_nth(list, static_cast<int>(i)));
  return items;
}

// A downcast, once the node's tag is known. It also serves for a base, such as Scan or OpExpr.
template <class Type>
Type* as(void* node) {
  return static_cast<Type*>(node);
}

// With those of its subqueries.
std::vector<Plan*> nodes_of(const PlannedStmt* statement);
// The plans that an Append or a MergeAppend reads. Null for any other node.
List* appended_plans(Plan* plan);

// The conditions that a node leaves to a sort order or an index, and does not evaluate as they stand.
std::vector<Node*> access_conditions_of(Plan* plan);
// All else that it evaluates for a row, but for the actions of ON CONFLICT and MERGE.
std::vector<Node*> expressions_of(Plan* plan);

// The nodes just under an expression, or in a list.
std::vector<Node*> operands_of(Node* expression);
// Visits every node of a plan node's conditions and expressions, in an order that a copy of the plan shares.
void for_each_expression(Plan* plan, const std::function<void(Node*)>& visit);

// The function behind a call, an operator, IS DISTINCT FROM, NULLIF or ANY. Invalid for any other node.
Oid function_of(Node* expression);
inline bool is_built_in(Oid object) { return object < FirstNormalObjectId; }

}  // namespace ibeet::pg
