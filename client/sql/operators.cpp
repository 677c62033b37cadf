// Operators. Each test of an encrypted value against constants becomes one against a set of tags.
#include <algorithm>

#include "sql/translator.h"
#include "sql/value_tests.h"

namespace ibeet::sql {
namespace {

// Each tag has 25 buckets, and more would cost the planner longer than an index saves.
constexpr size_t kMostTagsByIndex = 2000;
constexpr const char* kUnknown = "CAST(NULL AS pg_catalog.bool)";

bool is_equality(std::string_view name) { return name == "=" || name == "<>"; }

std::string turned(std::string name) {
  if (is_order(name)) name[0] = name[0] == '<' ? '>' : '<';
  return name;
}

// The parser makes a call of LIKE ... ESCAPE.
bool has_escape(const Node& pattern) {
  return pattern.is("FuncCall") && built_in_name(pattern["funcname"]) == "like_escape" &&
         pattern["args"].items.size() == 2;
}

// Empty if the result is always NULL.
ValueTest single_test(Draft& draft, const Domain& domain, const std::string& name, const Node& operand) {
  if (is_pattern_match(name)) {
    const Cell pattern = text_constant(draft, has_escape(operand) ? operand["args"].items[0] : operand);
    const Cell escape = has_escape(operand) ? text_constant(draft, operand["args"].items[1]) : "\\";
    return pattern && escape ? pattern_test(draft, operand, domain, name, *pattern, *escape) : nullptr;
  }
  const Cell bound = constant_for(draft, operand, domain);
  if (!bound) return nullptr;
  require_answerable(draft, operand, domain, *bound);
  return order_test(domain, name, *bound);
}

// For ANY or ALL with a range or a pattern.
ValueTest array_test(Draft& draft, const Domain& domain, const std::string& name, const Node& array,
                     const Row& operands, bool needs_all) {
  std::vector<ValueTest> tests;
  for (const Cell& operand : operands) {
    if (!operand)
      draft.refuse(array, kUnsupported, "only = and <> take a NULL in their list", "Leave it out.");
    if (is_order(name)) require_answerable(draft, array, domain, *operand);
    tests.push_back(is_order(name) ? order_test(domain, name, *operand)
                                   : pattern_test(draft, array, domain, name, *operand, "\\"));
  }
  return [&draft, tests = std::move(tests), needs_all](std::string_view value) {
    draft.spend(tests.size());
    return std::ranges::any_of(tests, [&](const ValueTest& test) { return test(value) != needs_all; }) !=
           needs_all;
  };
}

}  // namespace

std::string Translator::operation(const Node& node, Sense sense) {
  const std::string& kind = node["kind"].text;
  const Node& second = node["rexpr"];
  const Term left = node["lexpr"] ? term(node["lexpr"]) : Term{};
  const bool has_list = second.is("List") || kind == "AEXPR_OP_ANY" || kind == "AEXPR_OP_ALL";
  if (left.is_encrypted() && has_list) return list_test(node, left, sense);

  std::vector<Term> right;
  for (const Node& operand : second.is("List") ? std::span(second.items) : std::span(&second, 1))
    right.push_back(has_list ? Term{clear(operand)} : term(operand));
  if (!left.is_encrypted() && !right.at(0).is_encrypted()) return clear_operation(node, left, right);
  if (kind == "AEXPR_DISTINCT" || kind == "AEXPR_NOT_DISTINCT") return distinction(node, left, right[0]);
  if (kind == "AEXPR_NULLIF" || !node["lexpr"]) refuse_use(node, left.is_encrypted() ? left : right[0]);
  return comparison(node, built_in_name(node["name"]), node["lexpr"], left, second, right[0], sense);
}

std::string Translator::clear_operation(const Node& node, const Term& left, const std::vector<Term>& right) {
  const std::string& kind = node["kind"].text;
  const std::string name = operator_name(node, node["name"]);
  const std::string start = '(' + left.sql + ' ';
  const std::string& first = right[0].sql;
  if (kind == "AEXPR_OP" || kind == "AEXPR_LIKE" || kind == "AEXPR_ILIKE" || kind == "AEXPR_SIMILAR")
    return start + name + ' ' + first + ')';
  if (kind == "AEXPR_OP_ANY") return start + name + " ANY (" + first + "))";
  if (kind == "AEXPR_OP_ALL") return start + name + " ALL (" + first + "))";
  if (kind == "AEXPR_DISTINCT") return start + "IS DISTINCT FROM " + first + ')';
  if (kind == "AEXPR_NOT_DISTINCT") return start + "IS NOT DISTINCT FROM " + first + ')';
  if (kind == "AEXPR_NULLIF") return "NULLIF(" + left.sql + ", " + first + ')';
  if (kind.find("BETWEEN") != std::string::npos)
    return start + name + ' ' + first + " AND " + right.at(1).sql + ')';
  if (kind != "AEXPR_IN")
    refuse(node, "this operator does not work beside the plan's tables", "Use another.");
  std::vector<std::string> list(right.size());
  std::ranges::transform(right, list.begin(), &Term::sql);
  return start + (name == "=" ? "IN (" : "NOT IN (") + joined(list) + "))";
}

void Translator::require_like(const Node& at, const Term& left, const Term& right) const {
  if (!left.is_encrypted() || !right.is_encrypted()) {
    refuse(at,
           (left.is_encrypted() ? left : right).domain->name() + " is encrypted, and the other side is not",
           "It can meet another encrypted column, or constants, as in IN (...) or = ANY ($1).");
  }
  if (left.domain->is_like(*right.domain)) return;
  draft_.refuse(at, "42804", left.domain->name() + " and " + right.domain->name() + " have different types",
                "Give both one type in the plan.");
}

// At least one side is encrypted.
std::string Translator::comparison(const Node& at, const std::string& name, const Node& left_node,
                                   const Term& left, const Node& right_node, const Term& right, Sense sense) {
  if (!is_equality(name) && !is_order(name) && !(is_pattern_match(name) && left.is_encrypted()))
    refuse_use(at, left.is_encrypted() ? left : right);
  if (!left.is_encrypted()) return comparison(at, turned(name), right_node, right, left_node, left, sense);
  if (right.is_encrypted()) {
    if (!is_equality(name)) {
      refuse(at, "two encrypted values can be compared only for equality",
             "Use = or <>, or compare each of them with constants.");
    }
    require_like(at, left, right);
    return (name == "=" ? "(" : "(NOT ") + tag_of(left, sense) + " = " + tag_of(right, sense) + ')';
  }
  if (!is_constant(right_node) && !has_escape(right_node)) require_like(at, left, right);
  if (is_equality(name)) {
    const Cell value = constant_for(draft_, right_node, *left.domain);
    if (value) require_answerable(draft_, right_node, *left.domain, *value);
    return membership(
        at, left, {value ? std::vector{*value} : std::vector<std::string>{}, !value, name == "<>"}, sense);
  }
  const ValueTest test = single_test(draft_, *left.domain, name, right_node);
  if (!test) return kUnknown;
  return membership(at, left, {values_that_pass(draft_, at, *left.domain, test)}, sense);
}

std::string Translator::distinction(const Node& node, const Term& left, const Term& right) {
  const std::vector<const Node*> nodes{&node["lexpr"], &node["rexpr"]};
  std::vector<Term> sides{left, right};
  const bool is_same = node["kind"].text == "AEXPR_NOT_DISTINCT";
  for (size_t i = 0; i < sides.size(); ++i) {
    if (sides[i].is_encrypted()) continue;
    if (!is_constant(*nodes[i])) require_like(node, left, right);
    const Term& subject = sides[1 - i];
    if (!constant_for(draft_, *nodes[i], *subject.domain))
      return '(' + presence_of(subject) + (is_same ? " IS NULL)" : " IS NOT NULL)");
    sides[i] = sought_tag(*nodes[i], *subject.domain);
  }
  if (left.is_encrypted() && right.is_encrypted()) require_like(node, left, right);
  return '(' + opened(sides[0]).sql + (is_same ? " IS NOT DISTINCT FROM " : " IS DISTINCT FROM ") +
         opened(sides[1]).sql + ')';
}

// IN, BETWEEN, ANY or ALL.
std::string Translator::list_test(const Node& node, const Term& subject, Sense sense) {
  const std::string& kind = node["kind"].text;
  const std::string name = built_in_name(node["name"]);
  const Node& list = node["rexpr"];
  const Domain& domain = *subject.domain;
  const bool is_between = kind.find("BETWEEN") != std::string::npos;
  if (!is_between && !is_equality(name) && !is_order(name) && !is_pattern_match(name))
    refuse_use(node, subject);

  std::optional<Row> operands = Row{};
  for (const Node& item : list.items) operands->push_back(constant_for(draft_, item, domain));
  if (!list.is("List"))
    operands = is_pattern_match(name) ? text_constants(draft_, list) : constants_for(draft_, list, domain);
  if (!operands) return membership(node, subject, {.values = {}, .has_null = true}, sense);
  const bool needs_all = kind == "AEXPR_OP_ALL" || (kind == "AEXPR_IN" && name == "<>");
  if (operands->empty() && needs_all) return "CAST(TRUE AS pg_catalog.bool)";
  if (operands->empty()) return "CAST(FALSE AS pg_catalog.bool)";

  const bool has_null = !std::ranges::all_of(*operands, &Cell::has_value);
  ValueSet set{.values = {}, .has_null = has_null, .is_negated = name == "<>"};
  if (is_equality(name)) {
    if (needs_all != set.is_negated) refuse(node, "this test is not a list's", "Use = ANY or <> ALL.");
    if (operands->size() > kMaxTagsInTest)
      draft_.refuse(node, "54000", "this list has more than 100,000 values",
                    "Test " + coarser_columns(domain.origins[0]) + '.');
    for (size_t i = 0; i < operands->size(); ++i) {
      const Cell& value = (*operands)[i];
      if (!value) continue;
      require_answerable(draft_, list.is("List") ? list.items[i] : list, domain, *value);
      set.values.push_back(*value);
    }
  } else if (is_between) {
    if (has_null && draft_.has_parameters())
      refuse(node, "BETWEEN takes no NULL here", "Write it with >= and <=.");
    if (has_null) return kUnknown;
    std::array bounds{operands->at(0).value_or(""), operands->at(1).value_or("")};
    for (size_t i = 0; i < bounds.size(); ++i) require_answerable(draft_, list.items[i], domain, bounds[i]);
    if (kind.ends_with("SYM") && domain.model().is_before(bounds[1], bounds[0]))
      std::swap(bounds[0], bounds[1]);
    const std::array tests{order_test(domain, ">=", bounds[0]), order_test(domain, "<=", bounds[1])};
    set.values = values_that_pass(draft_, node, domain, [&tests](std::string_view value) {
      return tests[0](value) && tests[1](value);
    });
    set.is_negated = kind.starts_with("AEXPR_NOT");
  } else {
    if (has_null && !draft_.has_parameters()) return kUnknown;
    set.values =
        values_that_pass(draft_, node, domain, array_test(draft_, domain, name, list, *operands, needs_all));
  }
  return membership(node, subject, set, sense);
}

std::string Translator::tag_set(const Node& at, const std::vector<Tag>& tags, bool has_null) {
  return draft_.tags(at, tags, has_null) + "::" + catalog_.qualified("ibeet_secret") + "[]";
}

std::string Translator::membership(const Node& at, const Term& subject, const ValueSet& set, Sense sense) {
  std::vector<Tag> tags;
  tags.reserve(set.values.size() + 1);
  for (const std::string& value : set.values) tags.push_back(knowledge_->tag(value));
  for (size_t i = 0; i < tags.size() && subject.domain->unlisted_origin() != nullptr; ++i)
    finishing_.sought[subject.domain->model().type].emplace(tags[i], set.values[i]);

  const bool keeps_members = sense == (set.is_negated ? Sense::negative : Sense::positive);
  const bool is_in_filter = subject.form == Term::Form::stored && !subject.owner->is_past_filters;
  const auto is_indexed = [](const Domain::Origin& origin) { return origin.column->index_bits != 0; };
  std::string by_index;
  if (keeps_members && is_in_filter && tags.size() <= kMostTagsByIndex &&
      std::ranges::any_of(subject.domain->origins, is_indexed)) {
    by_index = catalog_.qualified("ibeet_bucket") + '(' + subject.sql + ") = ANY (" +
               catalog_.qualified("ibeet_buckets_of_all") + '(' + tag_set(at, tags, false) + ")) AND ";
  }

  bool may_stand_in = false;
  const std::string tag = tag_of(subject, sense, &may_stand_in);
  if (may_stand_in && keeps_members) tags.push_back(knowledge_->stand_in());
  return (set.is_negated ? "(NOT (" : "((") + by_index + catalog_.qualified("ibeet_is_among") + '(' + tag +
         ", " + tag_set(at, tags, set.has_null) + ")))";
}

}  // namespace ibeet::sql
