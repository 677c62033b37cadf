#include "server/base/plan_tree.h"

namespace ibeet::pg {
namespace {

// For a lambda for `call`.
bool collect(Node* node, void* found) {
  if (node == nullptr) return false;
  if (IsA(node, List)) return compat::walk_expression(node, collect, found);
  *static_cast<List**>(found) = lappend(*static_cast<List**>(found), node);
  return false;
}

std::vector<Node*> flattened(std::initializer_list<void*> lists) {
  return items_of(call([lists] {
    List* found = nullptr;
    for (void* list : lists) collect(as<Node>(list), static_cast<void*>(&found));
    return found;
  }));
}

std::vector<Plan*> inputs_of(Plan* plan) {
  switch (nodeTag(plan)) {
    case T_Append:
    case T_MergeAppend:
      return items_of<Plan>(appended_plans(plan));
    case T_BitmapAnd:
      return items_of<Plan>(as<BitmapAnd>(plan)->bitmapplans);
    case T_BitmapOr:
      return items_of<Plan>(as<BitmapOr>(plan)->bitmapplans);
    case T_SubqueryScan:
      return {as<SubqueryScan>(plan)->subplan};
    case T_CustomScan: {
      std::vector<Plan*> inputs = items_of<Plan>(as<CustomScan>(plan)->custom_plans);
      inputs.push_back(plan->lefttree);
      return inputs;
    }
    default:
      return {plan->lefttree, plan->righttree};
  }
}

}  // namespace

std::vector<Plan*> nodes_of(const PlannedStmt* statement) {
  std::vector<Plan*> nodes;
  std::vector<Plan*> pending = items_of<Plan>(statement->subplans);
  pending.push_back(statement->planTree);
  while (!pending.empty()) {
    Plan* plan = pending.back();
    pending.pop_back();
    if (plan == nullptr) continue;
    nodes.push_back(plan);
    for (Plan* input : inputs_of(plan)) pending.push_back(input);
  }
  return nodes;
}

List* appended_plans(Plan* plan) {
  if (IsA(plan, Append)) return as<Append>(plan)->appendplans;
  return IsA(plan, MergeAppend) ? as<MergeAppend>(plan)->mergeplans : nullptr;
}

std::vector<Node*> access_conditions_of(Plan* plan) {
  switch (nodeTag(plan)) {
    case T_MergeJoin:
      return flattened({as<MergeJoin>(plan)->mergeclauses});
    case T_IndexScan:
      return flattened({as<IndexScan>(plan)->indexqual, as<IndexScan>(plan)->indexqualorig});
    case T_IndexOnlyScan:
      return flattened({as<IndexOnlyScan>(plan)->indexqual});
    case T_BitmapIndexScan:
      return flattened({as<BitmapIndexScan>(plan)->indexqual});
    case T_BitmapHeapScan:
      return flattened({as<BitmapHeapScan>(plan)->bitmapqualorig});
    default:
      return {};
  }
}

std::vector<Node*> expressions_of(Plan* plan) {
  const auto with = [plan](void* first = nullptr, void* second = nullptr, void* third = nullptr) {
    return flattened({plan->targetlist, plan->qual, first, second, third});
  };
  switch (nodeTag(plan)) {
    case T_Result:
      return with(as<Result>(plan)->resconstantqual);
    case T_NestLoop:
    case T_MergeJoin:
      return with(as<Join>(plan)->joinqual);
    case T_HashJoin:
      return with(as<Join>(plan)->joinqual, as<HashJoin>(plan)->hashclauses, as<HashJoin>(plan)->hashkeys);
    case T_Hash:
      return with(as<Hash>(plan)->hashkeys);
    case T_FunctionScan:
      return with(as<FunctionScan>(plan)->functions);
    case T_ValuesScan:
      return with(as<ValuesScan>(plan)->values_lists);
    case T_ModifyTable:
      return flattened({as<ModifyTable>(plan)->returningLists});
    default:
      return with();
  }
}

std::vector<Node*> operands_of(Node* expression) {
  if (IsA(expression, Var) || IsA(expression, Const)) return {};
  return items_of(call([expression] {
    List* found = nullptr;
    compat::walk_expression(expression, collect, static_cast<void*>(&found));
    return found;
  }));
}

void for_each_expression(Plan* plan, const std::function<void(Node*)>& visit) {
  for (std::vector<Node*> pending : {access_conditions_of(plan), expressions_of(plan)}) {
    while (!pending.empty()) {
      Node* node = pending.back();
      pending.pop_back();
      visit(node);
      for (Node* operand : operands_of(node)) pending.push_back(operand);
    }
  }
}

Oid function_of(Node* expression) {
  switch (nodeTag(expression)) {
    case T_FuncExpr:
      return as<FuncExpr>(expression)->funcid;
    case T_OpExpr:
    case T_DistinctExpr:
    case T_NullIfExpr:
      return as<OpExpr>(expression)->opfuncid;
    case T_ScalarArrayOpExpr:
      return as<ScalarArrayOpExpr>(expression)->opfuncid;
    default:
      return InvalidOid;
  }
}

}  // namespace ibeet::pg
