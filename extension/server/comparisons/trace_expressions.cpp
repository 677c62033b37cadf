#include "glue/types.h"
#include "server/comparisons/tracer.h"
#include "server/types/tag_type.h"

namespace ibeet::pg {
namespace {

Oid type_of(Node* expression) {
  return call([expression] {
    check_stack_depth();
    return exprType(expression);
  });
}

Flow single(Origin::Kind kind, const Source& source) { return {{FieldPath(), Side{{Origin{kind}, source}}}}; }

}  // namespace

std::string_view c_function_name(Oid function) {
  return call([function] {
    HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
    if (row == nullptr) return "";
    const auto* form = reinterpret_cast<Form_pg_proc>(GETSTRUCT(row));
    const bool is_c = form->prolang == ClanguageId || form->prolang == INTERNALlanguageId;
    const char* name = is_c ? pstrdup(NameStr(form->proname)) : "";
    ReleaseSysCache(row);
    return name;
  });
}

const Site& Tracer::site(Node* expression) const {
  static const Site& nothing = *new Site;
  const auto found = notes_.sites.find(expression);
  return found != notes_.sites.end() ? found->second : nothing;
}

const Tracer::Leaves& Tracer::leaves_of(Oid type) {
  const auto [known, is_new] = leaves_.try_emplace(type);
  Leaves& leaves = known->second;
  if (!is_new || is_built_in(type)) return leaves;
  const FormData_pg_type row = call([type] {
    check_stack_depth();
    return base_type_row(type);
  });
  if (!OidIsValid(row.oid)) return leaves;
  if (row.oid == tag_type_ || row.oid == ciphertext_type_) leaves[{}] = row.oid == tag_type_;
  if (IsTrueArrayType(&row)) leaves = leaves_of(row.typelem);
  for (AttrNumber field = 1;
       OidIsValid(row.typrelid) && call([&] { return get_attname(row.typrelid, field, true); }) != nullptr;
       ++field) {
    for (const auto& [inner, is_tag] : leaves_of(call([&] { return get_atttype(row.typrelid, field); }))) {
      FieldPath path{field};
      for (const int step : inner) path.push_back(step);
      leaves[path] = is_tag;
    }
  }
  return leaves;
}

bool Tracer::has_tag_type(Node* expression) {
  const Oid type = type_of(expression);
  return type == RECORDOID || type == RECORDARRAYOID || !leaves_of(type).empty();
}

Flow Tracer::of_type(Oid type, const Origin& origin, const Source& source) {
  Flow flow;
  for (const auto& [path, is_tag] : leaves_of(type))
    flow[path][{is_tag ? origin.kind : Origin::ciphertext, origin.table, origin.column}] = source;
  return flow;
}

Flow Tracer::constant(Oid type, Datum value, bool is_null, bool is_folded) {
  if (is_null || leaves_of(type).empty()) return of_type(type, {Origin::given});
  const FormData_pg_type row = call([type] { return base_type_row(type); });
  if (row.oid == tag_type_) {
    const KnownTag known = recall_tag(tag_at(value));
    Source source{.is_of_known_value = known.is_of_known_value && is_folded};
    source.keys.add(known.key);
    return single(Origin::given, source);
  }
  Flow flow = of_type(type, {Origin::given});
  Datum part = 0;
  if (IsTrueArrayType(&row)) {
    ArrayIterator elements =
        call([value] { return array_create_iterator(DatumGetArrayTypeP(value), 0, nullptr); });
    while (call([&] { return array_iterate(elements, &part, &is_null); }))
      add_to(flow, constant(row.typelem, part, is_null, is_folded));
  } else if (OidIsValid(row.typrelid)) {
    for (const auto& [path, is_tag] : leaves_of(type)) {
      const auto field = static_cast<AttrNumber>(path.front());
      part = call([&] { return GetAttributeByNum(DatumGetHeapTupleHeader(value), field, &is_null); });
      const Oid field_type = call([&] { return get_atttype(row.typrelid, field); });
      add_as_field(flow, field, constant(field_type, part, is_null, is_folded));
    }
  }
  return flow;
}

Flow Tracer::trace(Plan* plan, Node* expression) {
  if (expression == nullptr || IsA(expression, SortGroupClause)) return {};
  if (IsA(expression, TargetEntry)) return trace(plan, as<Node>(as<TargetEntry>(expression)->expr));
  const Oid type = type_of(expression);
  const Flow flow = follow(plan, expression, type);
  return flow.empty() ? of_type(type, {Origin::stored}) : flow;
}

Flow Tracer::follow(Plan* plan, Node* expression, Oid type) {
  Flow flow;
  switch (nodeTag(expression)) {
    case T_Var:
      return variable(plan, as<Var>(expression));
    case T_Param:
      return parameter(as<Param>(expression));
    case T_Const: {
      // A literal or a bound value has a place in the statement's text. What the planner computed has none.
      const auto* value = as<Const>(expression);
      return constant(type, value->constvalue, value->constisnull, value->location < 0);
    }
    case T_SubPlan: {
      const auto* link = as<SubPlan>(expression);
      const bool is_value = link->subLinkType == EXPR_SUBLINK || link->subLinkType == ARRAY_SUBLINK;
      return is_value ? column(subplan(link->plan_id), 1) : flow;
    }
    case T_CaseTestExpr:
      return subjects_.contains(expression) ? trace(plan, subjects_[expression]) : flow;
    case T_CaseExpr:
      for (const CaseWhen* when : items_of<CaseWhen>(as<CaseExpr>(expression)->args))
        add_to(flow, trace(plan, as<Node>(when->result)));
      add_to(flow, trace(plan, as<Node>(as<CaseExpr>(expression)->defresult)));
      return flow;
    case T_RowExpr: {
      int number = 0;
      for (Node* field : items_of(as<RowExpr>(expression)->args))
        add_as_field(flow, ++number, trace(plan, field));
      return flow;
    }
    case T_FieldSelect:
      return field_of(trace(plan, as<Node>(as<FieldSelect>(expression)->arg)),
                      as<FieldSelect>(expression)->fieldnum);
    case T_NullIfExpr:
    case T_RelabelType:
    case T_CoerceViaIO:
    case T_ArrayCoerceExpr:
      return trace(plan, operands_of(expression).front());
    case T_Aggref:
      return result_of(plan, expression, as<Aggref>(expression)->aggfnoid, type);
    case T_WindowFunc:
      return result_of(plan, expression, as<WindowFunc>(expression)->winfnoid, type);
    default:
      return result_of(plan, expression, function_of(expression), type);
  }
}

Flow Tracer::opened_by(Plan* plan, FuncExpr* opener) {
  Flow ciphertexts = trace(plan, as<Node>(linitial(opener->args)));
  Side side;
  for (const auto& [origin, source] : ciphertexts[{}])
    side[{Origin::opened, origin.table, origin.column}].add(
        {site(as<Node>(opener)).keys, false, source.scanned});
  return {{FieldPath(), side}};
}

Flow Tracer::result_of(Plan* plan, Node* call, Oid function, Oid type) {
  if (is_built_in(function)) return passed_through(plan, call, type);
  const std::string_view name = IsA(call, FuncExpr) ? c_function_name(function) : "";
  if (name == "ibeet_granted_tag" || name == "ibeet_hash_tag" || name == "ibeet_try_hash_tag")
    return opened_by(plan, as<FuncExpr>(call));
  if (name == "ibeet_tag_of" || name == "ibeet_tag_from_secret")
    return single(Origin::given, {site(call).keys, name == "ibeet_tag_of"});
  if (name == "ibeet_tag_send") return trace(plan, operands_of(call).front());

  // It may have made its tags, or pass on those that it got.
  Flow flow = of_type(type, {Origin::returned}, {notes_.elsewhere.keys});
  for (const auto& [path, side] : passed_through(plan, call, type)) {
    if (flow.contains(path)) add_to(flow[path], side);
  }
  return flow;
}

// COALESCE, ARRAY, a subscript, unnest, array_agg, lag and the like.
Flow Tracer::passed_through(Plan* plan, Node* expression, Oid type) {
  Flow flow;
  const bool is_partial = IsA(expression, Aggref) && DO_AGGSPLIT_SKIPFINAL(as<Aggref>(expression)->aggsplit);
  const bool is_choice = IsA(expression, CoalesceExpr) || IsA(expression, ArrayExpr);
  if (!is_choice && !(is_partial && type == BYTEAOID) && !has_tag_type(expression)) return flow;
  for (Node* operand : operands_of(expression)) {
    if (!IsA(operand, TargetEntry) || !as<TargetEntry>(operand)->resjunk) add_to(flow, trace(plan, operand));
  }
  return flow;
}

}  // namespace ibeet::pg
