#include "server/comparisons/meetings.h"

#include "server/comparisons/tracer.h"

namespace ibeet::pg {
namespace {

Side tags_in(Side side) {
  std::erase_if(side, [](const auto& entry) { return entry.first.kind == Origin::ciphertext; });
  return side;
}

// Ours, and PostgreSQL's for arrays and rows.
bool asks_order(std::string_view function) {
  const auto ends = [function](std::string_view end) { return function.ends_with(end); };
  return ends("_lt") || ends("_le") || ends("_gt") || ends("_ge") || ends("cmp") ||
         function == "width_bucket";
}

bool searches_array(std::string_view function) {
  return function.starts_with("array_position") || function == "array_remove" || function == "array_replace";
}

class Finder {
 public:
  Finder(const QueryDesc* query, const PlanNotes& notes)
      : tracer_(query, notes), in_bulk_(notes.elsewhere.seen) {}

  void visit(Plan* plan) {
    for (Node* condition : access_conditions_of(plan)) visit(plan, condition, in_bulk_ & ~kSawBothKinds);
    for (Node* expression : expressions_of(plan)) visit(plan, expression, 0);
    switch (nodeTag(plan)) {
      case T_HashJoin:
        return visit_hash_join(as<HashJoin>(plan));
      case T_SetOp:
        return visit_set_operation(plan);
      case T_Agg:
        for (const Agg* set : items_of<Agg>(as<Agg>(plan)->chain))
          group(plan->lefttree, set->grpColIdx, set->numCols);
        return group(plan->lefttree, as<Agg>(plan)->grpColIdx, as<Agg>(plan)->numCols);
      case T_Group:
        return group(plan->lefttree, as<Group>(plan)->grpColIdx, as<Group>(plan)->numCols);
      case T_Unique:
        return group(plan->lefttree, as<Unique>(plan)->uniqColIdx, as<Unique>(plan)->numCols);
      case T_WindowAgg:
        return group(plan->lefttree, as<WindowAgg>(plan)->partColIdx, as<WindowAgg>(plan)->partNumCols);
      case T_RecursiveUnion:
        return group(plan, as<RecursiveUnion>(plan)->dupColIdx, as<RecursiveUnion>(plan)->numCols);
      default:
        return;
    }
  }

  Meetings found;

 private:
  static void meet(std::vector<Meeting>& meetings, const Flow& left, const Flow& right, Seen seen,
                   bool is_certain = true) {
    for (const auto& [path, side] : left) {
      if (!right.contains(path)) continue;
      Meeting meeting{tags_in(side), tags_in(right.at(path)), seen, is_certain};
      if (!meeting.left.empty() && !meeting.right.empty()) meetings.push_back(std::move(meeting));
    }
  }

  void order(Plan* plan, Node* left, Node* right) {
    if (tracer_.has_tag_type(left))
      meet(found.orderings, tracer_.trace(plan, left), tracer_.trace(plan, right), 0);
  }

  void group(const Flow& key, bool is_only_key) {
    for (const auto& [path, side] : key)
      found.groupings.push_back({tags_in(side), is_only_key && path.empty()});
  }

  void group(Plan* input, const AttrNumber* columns, int count) {
    for (int i = 0; i < count; ++i) group(tracer_.column(input, columns[i]), count == 1);
  }

  // Its clauses see only the pairs whose hashes are equal, and its keys see every row.
  void visit_hash_join(HashJoin* join) {
    auto* plan = as<Plan>(join);
    for (int i = 0; i < list_length(join->hashkeys); ++i) {
      const Seen seen = tracer_.site(as<Node>(list_nth(join->hashclauses, i))).seen;
      meet(found.equalities, tracer_.trace(plan, as<Node>(list_nth(join->hashkeys, i))),
           tracer_.trace(plan->righttree, as<Node>(list_nth(as<Hash>(plan->righttree)->hashkeys, i))),
           (in_bulk_ & ~kSawEqual) | seen);
    }
  }

  // It has two inputs, or one that appends them.
  void visit_set_operation(Plan* plan) {
    std::vector<Plan*> inputs{plan->lefttree, plan->righttree};
    for (Plan* input = plan->lefttree; input != nullptr && inputs.back() == nullptr;
         input = input->lefttree) {
      if (appended_plans(input) != nullptr) inputs = items_of<Plan>(appended_plans(input));
    }
    for (int number = 1; number <= as<SetOp>(plan)->numCols; ++number) {
      meet(found.equalities, tracer_.column(inputs.front(), number), tracer_.column(inputs.back(), number),
           in_bulk_);
    }
  }

  void visit_aggregate(Plan* plan, const Aggref* aggregate) {
    if (aggregate->aggdistinct == nullptr && aggregate->aggkind == AGGKIND_NORMAL) return;
    const bool is_grouping =
        aggregate->aggdistinct != nullptr || c_function_name(aggregate->aggfnoid) == "mode";
    for (TargetEntry* argument : items_of<TargetEntry>(aggregate->args)) {
      auto* value = as<Node>(argument->expr);
      is_grouping ? group(tracer_.trace(plan, value), list_length(aggregate->args) == 1)
                  : order(plan, value, value);
    }
  }

  void visit_look_up(Plan* plan, FuncExpr* function, std::string_view name) {
    if (name != "ibeet_bucket")
      add_to(found.sought, tracer_.trace(plan, as<Node>(llast(function->args)))[{}]);
    if (name == "ibeet_buckets") return;
    Flow values = tracer_.opened_by(plan, function);
    for (const auto& [origin, source] : values[{}]) found.looked_up.insert(origin);
    if (name == "ibeet_matches") {
      meet(found.equalities, values, tracer_.trace(plan, as<Node>(llast(function->args))),
           tracer_.site(as<Node>(function)).seen);
    }
  }

  void visit_call(Plan* plan, Node* node, Seen seen) {
    const Oid function = function_of(node);
    const std::string_view name = c_function_name(function);
    if (IsA(node, FuncExpr) && (name == "ibeet_bucket" || name == "ibeet_buckets" || name == "ibeet_matches"))
      return visit_look_up(plan, as<FuncExpr>(node), name);
    const std::vector<Node*> operands = operands_of(node);
    if (operands.size() < 2) return;
    if (asks_order(name)) return order(plan, operands[0], operands[1]);
    if (!IsA(node, NullIfExpr) && !searches_array(name) && call([node] { return exprType(node); }) != BOOLOID)
      return;
    // PostgreSQL's own functions call ours with no expression, and a long list is hashed.
    if (is_built_in(function)) seen |= in_bulk_ & ~kSawBothKinds;
    if (IsA(node, ScalarArrayOpExpr) && OidIsValid(as<ScalarArrayOpExpr>(node)->hashfuncid))
      seen |= in_bulk_ & ~kSawEqual;
    if (name.empty()) seen |= kSawEqual;  // for all that is known
    meet(found.equalities, tracer_.trace(plan, operands[0]), tracer_.trace(plan, operands[1]),
         seen | tracer_.site(node).seen, !name.empty());
  }

  // `seen` is what was seen on the expression's behalf.
  void visit(Plan* plan, Node* node, Seen seen) {
    if (OidIsValid(function_of(node))) {
      visit_call(plan, node, seen);
    } else if (IsA(node, Aggref)) {
      visit_aggregate(plan, as<Aggref>(node));
    } else if (IsA(node, RowCompareExpr)) {
      const auto* rows = as<RowCompareExpr>(node);
      for (int i = 0; i < list_length(rows->largs); ++i)
        order(plan, as<Node>(list_nth(rows->largs, i)), as<Node>(list_nth(rows->rargs, i)));
    } else if (IsA(node, MinMaxExpr)) {
      const std::vector<Node*> operands = operands_of(node);
      for (size_t i = 1; i < operands.size(); ++i) order(plan, operands[i - 1], operands[i]);
    } else if (IsA(node, SubPlan) && as<SubPlan>(node)->useHashTable) {
      seen = in_bulk_;
    }
    for (Node* operand : operands_of(node)) visit(plan, operand, seen);
  }

  Tracer tracer_;
  Seen in_bulk_;  // by the statement's sorts, hash tables and indexes together
};

}  // namespace

Meetings meetings_in(const QueryDesc* query, const PlanNotes& notes) {
  Finder finder(query, notes);
  for (Plan* plan : nodes_of(query->plannedstmt)) finder.visit(plan);
  return std::move(finder.found);
}

}  // namespace ibeet::pg
