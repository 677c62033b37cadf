// Expressions. An encrypted value may pass only through those that say so; all others ask for `clear` parts.
#include <algorithm>

#include "sql/translator.h"
#include "sql/value_tests.h"

namespace ibeet::sql {
namespace {

std::string spaced(std::string name) {
  std::ranges::replace(name, '_', ' ');
  return name;
}

std::string constant_text(const Node& node) {
  if (node["sval"]) return literal(node["sval"]["sval"].text);
  if (node["boolval"]) return node["boolval"]["boolval"].is_true() ? "TRUE" : "FALSE";
  const std::string& bits = node["bsval"]["bsval"].text;
  if (!bits.empty()) return bits[0] + literal(bits.substr(1)).substr(1);
  const std::string& number = node["ival"] ? node["ival"]["ival"].text : node["fval"]["fval"].text;
  return number.empty() ? "NULL" : number.starts_with('-') ? '(' + number + ')' : number;
}

// SVFOP_CURRENT_TIME_N and the like.
std::string value_function(const Node& node) {
  std::string name = node["op"].text.substr(node["op"].text.find('_') + 1);
  if (!name.ends_with("_N")) return name;
  return name.substr(0, name.size() - 2) + '(' + (node["typmod"] ? node["typmod"].text : "0") + ')';
}

Sense opposite(Sense sense) {
  return sense == Sense::value ? sense : sense == Sense::positive ? Sense::negative : Sense::positive;
}

}  // namespace

std::string qualified_name(const Node& names) {
  std::vector<std::string> parts;
  for (const std::string& name : names.names()) parts.push_back(identifier(name));
  return joined(parts, ".");
}

std::string built_in_name(const Node& names) {
  const bool is_built_in =
      names.items.size() == 1 || (names.items.size() == 2 && names.items[0].text == "pg_catalog");
  return is_built_in ? names.items.back().text : "";
}

void Translator::refuse_use(const Node& at, const Term& term) const {
  if (term.form == Term::Form::foreign) {
    refuse(at, "this column may be encrypted, and its table is not in the plan",
           "Query the plan's own table. For raw tags, run the statement without the plan.");
  }
  if (term.form == Term::Form::summary) {
    refuse(at,
           "the client computes min, max, sum and avg of " + term.domain->name() +
               ", so the server cannot use them",
           "They work alone or in round(), in the outermost SELECT list and ORDER BY, without DISTINCT.");
  }
  refuse(at, term.domain->name() + " is encrypted, so the server cannot compute this",
         "Compare it with constants or with another encrypted column, group by it, or count it. CASE can "
         "turn such "
         "tests into clear values, and the plan can derive a column.");
}

// Clear or encrypted.
Term Translator::term(const Node& node) {
  Term term = any_term(node);
  if (term.form != Term::Form::clear && !term.is_encrypted()) refuse_use(node, term);
  return term;
}

Term Translator::any_term(const Node& node) {
  const auto step = step_into(node);
  Term term;
  if (node.is("ColumnRef")) {
    term = column(node);
  } else if (node.is("FuncCall")) {
    term = call(node);
  } else if (node.is("TypeCast") || node.is("CollateClause")) {
    term = cast(node);
  } else if (node.is("CaseExpr") || node.is("CoalesceExpr")) {
    term = choice(node);
  } else if (node.is("SubLink") && node["subLinkType"].text == "EXPR_SUBLINK") {
    term = scalar_sublink(node);
  } else if (node.is("SubLink") || node.is("A_Expr") || node.is("BoolExpr")) {
    term.sql = condition(node, Sense::value);
  } else {
    term.sql = plain_expression(node);
  }
  draft_.spend(sizeof term + term.sql.size());
  return term;
}

std::string Translator::clear(const Node& node) { return clear(node, any_term(node)); }

std::string Translator::clear(const Node& node, const Term& term) const {
  if (term.form != Term::Form::clear) refuse_use(node, term);
  return term.sql;
}

std::string Translator::clear_list(const Node& list) {
  std::vector<std::string> parts;
  for (const Node& item : list.items) parts.push_back(clear(item));
  return joined(parts);
}

// For a place where only equality matters.
std::string Translator::key(const Node& node) {
  const auto step = step_into(node);
  if (!node.is("RowExpr")) {
    const Term value = opened(output_term(node));
    if (value.form == Term::Form::summary || value.form == Term::Form::foreign) refuse_use(node, value);
    return value.sql;
  }
  std::vector<std::string> parts;
  for (const Node& item : node["args"].items) parts.push_back(key(item));
  return (node["row_format"].text == "COERCE_IMPLICIT_CAST" ? "(" : "ROW(") + joined(parts) + ')';
}

std::string Translator::condition(const Node& node, Sense sense) {
  const auto step = step_into(node);
  if (node.is("A_Expr")) return operation(node, sense);
  if (node.is("SubLink") && node["subLinkType"].text != "EXPR_SUBLINK") return sublink(node, sense);
  if (node.is("BoolExpr")) {
    const std::string& name = node["boolop"].text;
    if (name == "NOT_EXPR") return "(NOT " + condition(node["args"].items.at(0), opposite(sense)) + ')';
    std::vector<std::string> parts;
    for (const Node& part : node["args"].items) parts.push_back(condition(part, sense));
    return '(' + joined(parts, name == "AND_EXPR" ? " AND " : " OR ") + ')';
  }
  return truth(node, term(node), sense);
}

std::string Translator::truth(const Node& at, const Term& flag, Sense sense) {
  const bool is_secret = flag.is_encrypted() && flag.domain->type() == Type::boolean;
  return is_secret ? membership(at, flag, {{"true"}}, sense) : clear(at, flag);
}

std::string Translator::filter(const Node& node) {
  std::vector<std::string> parts;
  for_each_conjunct(node, [&](const Node& part) { parts.push_back(condition(part, Sense::positive)); });
  return joined(parts, " AND ");
}

std::string Translator::type_name(const Node& type) {
  std::string text = qualified_name(type["names"]);
  if (type["typmods"]) text += '(' + clear_list(type["typmods"]) + ')';
  return type["arrayBounds"] ? text + "[]" : text;
}

std::string Translator::operator_name(const Node& node, const Node& names) const {
  if (names.items.size() == 1) return names.items[0].text;
  if (names.items.size() != 2) refuse(node, "this operator has too many names", "Name its schema alone.");
  return "OPERATOR(" + identifier(names.items[0].text) + '.' + names.items[1].text + ')';
}

// A cast, or COLLATE. On an encrypted value it must change nothing, or else count a truth.
Term Translator::cast(const Node& node) {
  Term value = any_term(node["arg"]);
  const Node& type = node["typeName"];
  if (value.is_encrypted() || value.summary) {
    const std::string name =
        type["typmods"] || type["arrayBounds"] ? "" : built_in_name(type ? type["names"] : node["collname"]);
    const std::string_view own = value.domain->model().sql_type();
    if (name == own || (own == "text" && name == (type ? "varchar" : "C"))) {
      if (name == "numeric") value.domain = united(*value.domain, {{}, {}, true});
      return value;
    }
    if (own == "boolean" && name == "int4") value = {truth(node, value, Sense::value)};
  }
  const std::string sql = clear(node["arg"], value);
  return {type ? "CAST(" + sql + " AS " + type_name(type) + ')'
               : '(' + sql + " COLLATE " + qualified_name(node["collname"]) + ')'};
}

std::string Translator::plain_expression(const Node& node) {
  if (node.is("A_Const")) return constant_text(node);
  if (node.is("ParamRef")) return draft_.forward(node);
  if (node.is("A_ArrayExpr")) return "ARRAY[" + clear_list(node["elements"]) + ']';
  if (node.is("RowExpr")) return "ROW(" + clear_list(node["args"]) + ')';
  if (node.is("SQLValueFunction")) return value_function(node);
  if (node.is("NamedArgExpr")) return identifier(node["name"].text) + " => " + clear(node["arg"]);
  if (node.is("MinMaxExpr"))
    return (node["op"].text == "IS_GREATEST" ? "GREATEST(" : "LEAST(") + clear_list(node["args"]) + ')';
  if (node.is("BooleanTest"))
    return '(' + condition(node["arg"], Sense::value) + ' ' + spaced(node["booltesttype"].text) + ')';
  if (node.is("NullTest")) {
    const Node* inner = &node["arg"];
    while (inner->is("TypeCast")) inner = &(*inner)["arg"];
    // As in "$1 IS NULL OR dx = $1", which must not send it.
    const Cell* bound = inner->is("ParamRef") ? draft_.peek(*inner) : nullptr;
    const std::string subject = !inner->is("ParamRef")       ? presence_of(term(node["arg"]))
                                : bound != nullptr && *bound ? "0"
                                                             : "NULL";
    return '(' + subject + ' ' + spaced(node["nulltesttype"].text) + ')';
  }
  if (node.is("GroupingFunc")) {
    std::vector<std::string> keys;
    for (const Node& argument : node["args"].items) keys.push_back(key(argument));
    return "GROUPING(" + joined(keys) + ')';
  }
  if (node.is("A_Indirection")) {
    std::string text = '(' + clear(node["arg"]) + ')';
    const auto index = [this](const Node& bound) { return bound ? clear(bound) : ""; };
    for (const Node& step : node["indirection"].items) {
      if (step.is("A_Star")) refuse(node, "a whole row is no value here", "Name its fields.");
      text += step.is("String")
                  ? '.' + identifier(step.text)
                  : '[' + index(step["lidx"]) + (step["is_slice"] ? ":" : "") + index(step["uidx"]) + ']';
    }
    return text;
  }
  refuse(node, "this kind of expression does not work beside the plan's tables",
         "Write it with ordinary functions and operators.");
}

Term Translator::tag_term(const Cell& value, const Domain& like) {
  const std::string type = "::" + catalog_.qualified("ibeet_tag");
  return {value ? draft_.tag(knowledge_->tag(*value)) + "::" + catalog_.qualified("ibeet_secret") + type
                : "NULL" + type,
          Term::Form::opened,
          std::make_shared<Domain>(
              Domain{like.origins, value ? std::vector{*value} : std::vector<std::string>{}})};
}

// For a constant that is only compared.
Term Translator::sought_tag(const Node& node, const Domain& like) {
  const Cell value = constant_for(draft_, node, like);
  if (value) require_answerable(draft_, node, like, *value);
  if (value) finishing_.sought[like.model().type].emplace(knowledge_->tag(*value), *value);
  return tag_term(value, like);
}

// For one that takes its place among a column's values.
Term Translator::result_tag(const Node& node, const Domain& like) {
  const Cell value = constant_for(draft_, node, like);
  if (like.model().type == ValueType::name && value != text_constant(draft_, node))
    refuse(node, "among the names of " + like.name() + ", this would be folded",
           "Write it in lower-case letters.");
  Term term = tag_term(value, like);
  const bool is_small_integer = node["ival"] || node["isnull"];
  term.domain = united(*term.domain, {{}, {}, !is_small_integer});
  return term;
}

// Null if all are clear. Otherwise each becomes a tag, and so must be encrypted or a constant.
std::shared_ptr<const Domain> Translator::blend(const std::vector<const Node*>& nodes,
                                                std::vector<Term>& terms) {
  const auto first = std::ranges::find_if(terms, &Term::is_encrypted);
  if (first == terms.end()) return nullptr;
  const Term model = *first;
  auto domain = std::make_shared<Domain>(*model.domain);
  for (size_t i = 0; i < terms.size(); ++i) {
    terms[i] = terms[i].is_encrypted() ? opened(terms[i]) : result_tag(*nodes[i], *model.domain);
    require_like(*nodes[i], model, terms[i]);
    domain->add(*terms[i].domain);
    draft_.spend(domain->constants.size());
  }
  return domain;
}

// CASE or COALESCE.
Term Translator::choice(const Node& node) {
  std::vector<std::string> tests;
  std::vector<const Node*> nodes;
  const Term subject = node["arg"] ? term(node["arg"]) : Term{};
  std::vector<Term> results;
  const Meanwhile in_this_case(excused_, excused_);
  for (const Node& item : node["args"].items) {
    results.push_back(term(*nodes.emplace_back(item.is("CaseWhen") ? &item["result"] : &item)));
    if (!item.is("CaseWhen")) continue;
    const Node& test = item["expr"];
    tests.push_back(!node["arg"] ? condition(test, Sense::value)
                    : subject.is_encrypted()
                        ? comparison(test, "=", node["arg"], subject, test, term(test), Sense::value)
                        : clear(test));
    if (const std::optional<Term> tested = node["arg"] ? std::nullopt : tested_for_consent(test))
      excused_.emplace(tested->owner, tested->sql);
  }
  if (node["defresult"]) results.push_back(term(*nodes.emplace_back(&node["defresult"])));

  Term whole{.sql = {}, .domain = blend(nodes, results)};
  if (whole.domain) whole.form = Term::Form::opened;
  std::vector<std::string> parts;
  for (size_t i = 0; i < results.size(); ++i) {
    const std::string lead = i < tests.size() ? "WHEN " + tests[i] + " THEN " : tests.empty() ? "" : "ELSE ";
    parts.push_back(lead + results[i].sql);
  }
  whole.sql = tests.empty()
                  ? "COALESCE(" + joined(parts) + ')'
                  : "CASE " + (subject.is_encrypted() ? "" : subject.sql) + ' ' + joined(parts, " ") + " END";
  return whole;
}

}  // namespace ibeet::sql
