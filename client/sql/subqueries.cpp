// Queries inside others: the sides of set operations, and subqueries in expressions.
#include "sql/translator.h"

namespace ibeet::sql {
namespace {

Stance reversed(Stance stance) {
  return stance == Stance::exact ? stance : stance == Stance::certain ? Stance::possible : Stance::certain;
}

}  // namespace

// Makes tags of the constants that an encrypted column is united with.
void Translator::adopt(Query& query, size_t index, const Domain& other) {
  Output& output = query.outputs.at(index);
  if (query.left != nullptr) {
    adopt(*query.left, index, other);
    adopt(*query.right, index, other);
    output.term = {"", Term::Form::opened,
                   united(*query.left->outputs[index].term.domain, *query.right->outputs[index].term.domain)};
  }
  // Its own ORDER BY would sort the tags.
  if ((query.left == nullptr && !is_constant(*output.node)) || !query.order_and_limit.empty())
    require_like(*output.node, {""}, {"", Term::Form::opened, united(other, {})});
  if (query.left == nullptr) output.term = result_tag(*output.node, other);
}

void Translator::set_operation(const Node& node, Query& query) {
  query.operation = node["op"].text.substr(std::string_view("SETOP_").size());
  Query& left = this->query(node["larg"], level_->stance);
  Query& right =
      this->query(node["rarg"], query.operation == "EXCEPT" ? reversed(level_->stance) : level_->stance);
  if (node["all"]) query.operation += " ALL";
  query.left = &left;
  query.right = &right;
  query.reads_other_tables = left.reads_other_tables || right.reads_other_tables;
  query.shown = left.shown;
  if (left.shown != right.shown)
    draft_.refuse(node["rarg"], "42601", "each side must have the same number of columns",
                  "Add or remove some.");
  for (size_t i = 0; i < query.shown; ++i) {
    const Term& a = left.outputs[i].term;
    const Term& b = right.outputs[i].term;
    if (query.operation != "UNION ALL" || a.form != b.form) {
      open(left, i);
      open(right, i);
    }
    if (a.is_encrypted() != b.is_encrypted())
      adopt(a.is_encrypted() ? right : left, i, *(a.is_encrypted() ? a : b).domain);
    Term whole{.sql = {}, .form = a.form, .names_owner = a.names_owner || b.names_owner};
    if (a.is_encrypted()) {
      require_like(*right.outputs[i].node, a, b);
      whole.domain = united(*a.domain, *b.domain);
      whole.is_granted = a.is_granted && b.is_granted;
      draft_.spend(whole.domain->constants.size());
    }
    query.outputs.push_back({left.outputs[i].name, std::move(whole), left.outputs[i].node});
  }
}

// EXISTS, IN, ANY, ALL or ARRAY.
std::string Translator::sublink(const Node& node, Sense sense) {
  const std::string& kind = node["subLinkType"].text;
  const Stance around = level_->is_past_filters ? level_->stance : level_->filter_stance;
  const bool is_tested = sense != Sense::value && kind != "ARRAY_SUBLINK";
  const bool wants_rows = (sense == Sense::positive) != (kind == "ALL_SUBLINK");
  const Stance stance = !is_tested ? Stance::exact : wants_rows ? around : reversed(around);
  Query& rows = query(node["subselect"], stance, is_tested && wants_rows && around == Stance::certain);
  const std::string text = '(' + text_of(rows) + ')';
  if (kind == "EXISTS_SUBLINK") return "(EXISTS " + text + ')';
  for (size_t i = 0; i < rows.shown; ++i) open(rows, i);
  if (kind == "ARRAY_SUBLINK") {
    for (const Output& output : rows.outputs) clear(*output.node, output.term);
    return "(ARRAY" + text + ')';
  }

  const Node& tested = node["testexpr"];
  const std::span nodes = tested.is("RowExpr") ? std::span(tested["args"].items) : std::span(&tested, 1);
  const std::string name = node["operName"] ? built_in_name(node["operName"]) : "=";
  if (nodes.size() != rows.shown)
    draft_.refuse(node, "42601", "the subquery has another number of columns",
                  "Select one for each tested value.");
  std::vector<std::string> values;
  for (const Node& each : nodes) {
    std::vector<Term> sides{term(each), rows.outputs[values.size()].term};
    if (sides[0].is_encrypted() || sides[1].is_encrypted()) {
      if (name != "=" && name != "<>")
        refuse(node, "encrypted values can meet a subquery's only for equality", "Use IN or NOT IN.");
      if (sides[0].is_encrypted() || !is_constant(each)) require_like(node, sides[0], sides[1]);
      if (!sides[0].is_encrypted()) sides[0] = sought_tag(each, *sides[1].domain);
    }
    values.push_back(tag_of(sides[0], sense));
  }
  return (tested.is("RowExpr") ? "(ROW(" : "((") + joined(values) + ") " +
         (node["operName"] ? operator_name(node, node["operName"]) : "=") +
         (kind == "ALL_SUBLINK" ? " ALL " : " ANY ") + text + ')';
}

// A short count is no worse here than at the top. Any other value would read as absent.
Term Translator::scalar_sublink(const Node& node) {
  const Node& select = node["subselect"];
  const std::vector<Node>& targets = select["targetList"].items;
  const bool is_count = targets.size() == 1 && !select["groupClause"] &&
                        built_in_name(targets[0]["val"]["funcname"]) == "count";
  const Stance around = level_->is_past_filters ? level_->stance : level_->filter_stance;
  Query& rows = query(select, is_count && around == Stance::certain ? Stance::certain : Stance::exact);
  for (size_t i = 0; i < rows.shown; ++i) open(rows, i);
  for (size_t i = 0; i < rows.shown && rows.shown != 1; ++i)
    clear(*rows.outputs[i].node, rows.outputs[i].term);
  if (rows.shown != 1) return {'(' + text_of(rows) + ')'};
  return {'(' + text_of(rows) + ')', rows.outputs[0].term.form, rows.outputs[0].term.domain};
}

}  // namespace ibeet::sql
