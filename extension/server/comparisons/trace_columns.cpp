#include "glue/types.h"
#include "server/comparisons/tracer.h"

namespace ibeet::pg {
namespace {

Node* nth_of(const List* list, int number) {
  return number >= 1 && number <= list_length(list) ? as<Node>(list_nth(list, number - 1)) : nullptr;
}

// What a scan's INDEX_VARs refer to.
List* scan_list_of(Plan* plan) {
  if (IsA(plan, IndexOnlyScan)) return as<IndexOnlyScan>(plan)->indextlist;
  if (IsA(plan, ForeignScan)) return as<ForeignScan>(plan)->fdw_scan_tlist;
  return IsA(plan, CustomScan) ? as<CustomScan>(plan)->custom_scan_tlist : nullptr;
}

}  // namespace

Tracer::Tracer(const QueryDesc* query, const PlanNotes& notes)
    : query_(query),
      notes_(notes),
      tag_type_(call([] { return own_type("ibeet_tag"); })),
      ciphertext_type_(call([] { return own_type("ibeet_ciphertext"); })) {
  for (const AppendRelInfo* link : items_of<AppendRelInfo>(query->plannedstmt->appendRelations))
    parents_[link->child_relid] = link->parent_relid;
  for (Plan* plan : nodes_of(query->plannedstmt)) {
    if (IsA(plan, RecursiveUnion)) recursions_[as<RecursiveUnion>(plan)->wtParam] = plan;
    if (IsA(plan, NestLoop)) {
      for (const NestLoopParam* param : items_of<NestLoopParam>(as<NestLoop>(plan)->nestParams))
        setters_.insert({param->paramno, {plan, as<Node>(param->paramval), 0}});
    }
    for (Node* initial : items_of(plan->initPlan)) find_setters(plan, initial);
    for_each_expression(plan, [&](Node* node) { find_setters(plan, node); });
  }
  // A cycle must be entered at its head, which knows what it starts from.
  for (const auto& [work_table, head] : recursions_) column(head, 0);
}

void Tracer::find_setters(Plan* plan, Node* expression) {
  if (IsA(expression, CaseExpr) && as<CaseExpr>(expression)->arg != nullptr) {
    for (const CaseWhen* when : items_of<CaseWhen>(as<CaseExpr>(expression)->args)) {
      for (Node* operand : operands_of(as<Node>(when->expr)))
        subjects_[strip_implicit_coercions(operand)] = as<Node>(as<CaseExpr>(expression)->arg);
    }
  }
  if (!IsA(expression, SubPlan)) return;
  const auto* link = as<SubPlan>(expression);
  for (int i = 0; i < list_length(link->args); ++i)
    setters_.insert({list_nth_int(link->parParam, i), {plan, nth_of(link->args, i + 1), 0}});
  for (const List* results : {link->setParam, link->paramIds}) {
    if (link->subLinkType == EXISTS_SUBLINK || link->subLinkType == CTE_SUBLINK) break;
    for (int i = 0; i < list_length(results); ++i)
      setters_.insert({list_nth_int(results, i), {subplan(link->plan_id), nullptr, i + 1}});
  }
}

Plan* Tracer::subplan(int id) const { return as<Plan>(nth_of(query_->plannedstmt->subplans, id)); }

Flow Tracer::column(Plan* plan, int number) {
  if (plan == nullptr) return {};
  const auto [known, is_new] = columns_.try_emplace({plan, number});
  if (!is_new) return known->second;
  call([] { check_stack_depth(); });
  if (IsA(plan, RecursiveUnion) && number != 0) known->second = column(plan->lefttree, number);
  add_to(known->second, output(plan, number));
  return known->second;
}

// Number 0 is the whole row.
Flow Tracer::output(Plan* plan, int number) {
  Flow flow;
  if (number == 0) {
    for (int field = 1; field <= list_length(plan->targetlist); ++field)
      add_as_field(flow, field, column(plan, field));
  } else if (const List* inputs = appended_plans(plan)) {
    for (Plan* input : items_of<Plan>(inputs)) add_to(flow, column(input, number));
  } else if (IsA(plan, RecursiveUnion)) {
    flow = output(plan->righttree, number);
  } else if (IsA(plan, ModifyTable)) {
    for (const List* returned : items_of<List>(as<ModifyTable>(plan)->returningLists))
      add_to(flow, trace(plan, nth_of(returned, number)));
  } else {
    flow = trace(plan, nth_of(plan->targetlist, number));
  }
  return flow;
}

Flow Tracer::variable(Plan* plan, const Var* var) {
  switch (var->varno) {
    case OUTER_VAR:
      return column(plan->lefttree, var->varattno);
    case INNER_VAR:
      return column(plan->righttree, var->varattno);
    case INDEX_VAR: {
      // An expression there is not evaluated: its result is stored.
      const auto* entry = as<TargetEntry>(nth_of(scan_list_of(plan), var->varattno));
      return entry != nullptr && IsA(entry->expr, Var) ? table_column(as<Var>(entry->expr)) : Flow();
    }
    default:
      return scanned(plan, var);
  }
}

Flow Tracer::scanned(Plan* plan, const Var* var) {
  switch (nodeTag(plan)) {
    case T_SubqueryScan:
      return column(as<SubqueryScan>(plan)->subplan, var->varattno);
    case T_CteScan:
      return column(subplan(as<CteScan>(plan)->ctePlanId), var->varattno);
    case T_WorkTableScan:
      return column(recursions_[as<WorkTableScan>(plan)->wtParam], var->varattno);
    case T_FunctionScan:
      return function_column(as<FunctionScan>(plan), var->varattno);
    case T_ValuesScan: {
      Flow flow;
      for (const List* row : items_of<List>(as<ValuesScan>(plan)->values_lists))
        add_to(flow, trace(plan, nth_of(row, var->varattno)));
      return flow;
    }
    default:
      return table_column(var);
  }
}

Flow Tracer::function_column(FunctionScan* scan, int number) {
  for (const RangeTblFunction* function : items_of<RangeTblFunction>(scan->functions)) {
    if (number <= function->funccolcount) {
      const Flow result = trace(as<Plan>(scan), function->funcexpr);
      const bool is_row = call([function] { return type_is_rowtype(exprType(function->funcexpr)); });
      return is_row && number != 0 ? field_of(result, number) : result;
    }
    number -= function->funccolcount;
  }
  return {};
}

Flow Tracer::table_column(const Var* var) {
  const auto* table = as<RangeTblEntry>(nth_of(query_->plannedstmt->rtable, var->varno));
  if (table == nullptr || table->rtekind != RTE_RELATION || var->varattno <= 0 ||
      leaves_of(var->vartype).empty()) {
    return {};
  }
  Origin origin{Origin::stored, static_cast<Index>(var->varno),
                call([&] { return get_attname(table->relid, var->varattno, false); })};
  while (parents_.contains(origin.table)) origin.table = parents_[origin.table];
  Source source;
  if (query_->estate->es_relations[var->varno - 1] != nullptr)
    source.scanned.insert({table->relid, var->varattno, RELKIND_HAS_STORAGE(table->relkind)});
  return of_type(var->vartype, origin, source);
}

Flow Tracer::parameter(const Param* param) {
  if (param->paramkind == PARAM_EXTERN) {
    ParamListInfo bound = query_->params;
    if (bound == nullptr || param->paramid > bound->numParams || leaves_of(param->paramtype).empty())
      return {};
    const ParamExternData value = call([bound, id = param->paramid] {
      ParamExternData space{};
      return bound->paramFetch != nullptr ? *bound->paramFetch(bound, id, true, &space)
                                          : bound->params[id - 1];
    });
    return value.ptype == param->paramtype ? constant(value.ptype, value.value, value.isnull, false) : Flow();
  }
  const auto [known, is_new] = parameters_.try_emplace(param->paramid);
  if (!is_new) return known->second;
  const auto [first, end] = setters_.equal_range(param->paramid);
  for (auto entry = first; entry != end; ++entry) {
    const Setter& setter = entry->second;
    add_to(known->second, setter.expression != nullptr ? trace(setter.plan, setter.expression)
                                                       : column(setter.plan, setter.column));
  }
  return known->second;
}

}  // namespace ibeet::pg
