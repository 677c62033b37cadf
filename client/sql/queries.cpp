// SELECT, set operations and subqueries.
#include <algorithm>

#include "sql/translator.h"

namespace ibeet::sql {
namespace {

constexpr size_t kDeepestQuery = 300;

// Which functions are aggregates only the server knows, so any call counts.
bool may_aggregate(const Node& select) {
  bool has_call = false;
  select["targetList"].walk([&has_call](const Node& node) { has_call |= node.is("FuncCall"); });
  return has_call || select["havingClause"];
}

bool has_distinct_on(const Node& select) {
  return select["distinctClause"] && !select["distinctClause"].items.at(0).type.empty();
}

// Whether more rows in FROM can only add to its own.
bool only_grows(const Node& select) {
  return !may_aggregate(select) && !has_distinct_on(select) && !select["limitCount"] &&
         !select["limitOffset"];
}

Stance reversed(Stance stance) {
  return stance == Stance::exact ? stance : stance == Stance::certain ? Stance::possible : Stance::certain;
}

// As PostgreSQL names a column. The name of a type, or "case", yields to any other.
std::pair<std::string, bool> name_for(const Node& node) {
  const std::string& link = node["subLinkType"].text;
  const Node& steps = node.is("ColumnRef")  ? node["fields"]
                      : node.is("FuncCall") ? node["funcname"]
                                            : node["indirection"];
  for (auto step = steps.items.rbegin(); step != steps.items.rend(); ++step) {
    if (step->is("String")) return {step->text, true};
  }
  if (node.is("A_Indirection") || node.is("CollateClause")) return name_for(node["arg"]);
  if (node.is("TypeCast") || node.is("CaseExpr")) {
    auto inner = name_for(node.is("TypeCast") ? node["arg"] : node["defresult"]);
    if (!inner.second)
      inner.first = node.is("CaseExpr") ? "case" : node["typeName"]["names"].items.back().text;
    return inner;
  }
  if (link == "EXPR_SUBLINK") {
    const Node* select = &node["subselect"];
    while ((*select)["larg"]) select = &(*select)["larg"];
    if (!(*select)["targetList"]) return {"column1", true};
    const Node& target = (*select)["targetList"].items.at(0);
    return {target["name"] ? target["name"].text : name_for(target["val"]).first, true};
  }
  std::string name = node.is("MinMaxExpr") || node.is("SQLValueFunction")
                         ? node["op"].text.substr(node["op"].text.find('_') + 1)
                     : node["kind"].text == "AEXPR_NULLIF"               ? "nullif"
                     : link == "EXISTS_SUBLINK"                          ? "exists"
                     : link == "ARRAY_SUBLINK" || node.is("A_ArrayExpr") ? "array"
                     : node.is("RowExpr")                                ? "row"
                     : node.is("CoalesceExpr")                           ? "coalesce"
                     : node.is("GroupingFunc")                           ? "grouping"
                                                                         : "";
  if (name.ends_with("_N")) name.resize(name.size() - 2);
  std::ranges::transform(name, name.begin(),
                         [](char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 'a' - 'A') : c; });
  return {name.empty() ? "?column?" : name, !name.empty()};
}

}  // namespace

std::string Translator::text_of(const Query& query) {
  return draft_.hole([&query] { return query.sql(); });
}

Query& Translator::query(const Node& node, Stance stance, bool widens_outer) {
  const Meanwhile deeper(depth_, depth_ + 1);
  if (depth_ > kDeepestQuery) draft_.refuse(node, "54001", "the queries are too deeply nested", "Use fewer.");
  if (stance == Stance::possible && !only_grows(node)) stance = Stance::exact;
  Query& first = query_once(node, stance, widens_outer && only_grows(node));
  // A count for each outer row would be 0 for those whose values are withheld.
  const bool counts_for_outer = first.level->is_correlated && may_aggregate(node) && !node["groupClause"];
  return stance == Stance::certain && counts_for_outer ? query_once(node, Stance::exact, false) : first;
}

Query& Translator::query_once(const Node& node, Stance stance, bool widens_outer) {
  Query& query = queries_.emplace_back(Query{nullptr});
  query.is_recursive = static_cast<bool>(node["withClause"]["recursive"]);
  Level* outer = level_;
  for (const Node& definition : node["withClause"]["ctes"].items) {
    Level& scope = new_level(outer, stance);
    scope.common_table = CommonTable{&definition, outer, query.is_recursive};
    query.with.push_back(outer = &scope);
  }
  for (Level* scope : query.with) {
    if (query.is_recursive && scope->common_table) scope->common_table->scope = outer;
  }
  query.level = &new_level(outer, stance);
  query.level->widens_outer = widens_outer;
  const Meanwhile inside(level_, query.level);
  if (node["larg"]) {
    set_operation(node, query);
  } else if (node["valuesLists"]) {
    values(node, query);
  } else {
    select(node, query);
  }
  order_and_limit(node, query);
  return query;
}

void Translator::select(const Node& node, Query& query) {
  from_clause(node["fromClause"], query);
  query.reads_other_tables = !std::ranges::all_of(level_->visible, &Relation::is_planned);
  if (const Node& where = node["whereClause"]) {
    note_granted(where);
    std::vector<std::string> parts;
    for_each_conjunct(where, [&](const Node& part) {
      const Meanwhile demanded(conjunct_, &part);
      parts.push_back(condition(part, Sense::positive));
    });
    query.where = joined(parts, " AND ");
  }

  level_->is_past_filters = true;
  for (const Node& target : node["targetList"].items) add_outputs(target, query);
  query.shown = query.outputs.size();
  query.is_distinct = static_cast<bool>(node["distinctClause"]);
  query.has_distinct_groups = static_cast<bool>(node["groupDistinct"]);
  for (const Node& item : node["groupClause"].items) query.groups.push_back(group(item, query));
  for (size_t i = 0; i < query.shown; ++i) {
    if (!query.groups.empty() || (query.is_distinct && !has_distinct_on(node))) open(query, i);
    const Output& output = query.outputs[i];
    if (query.is_distinct && output.term.summary) refuse_use(*output.node, output.term);
  }
  for (const auto& [key, fields] : level_->keyed_tables) {
    const auto is_grouped = [&](const Term& field) {
      const auto passed = level_->passed.find(field.sql);
      return passed != level_->passed.end() && query.grouped.contains(passed->second);
    };
    if (key.empty() || !std::ranges::all_of(key, is_grouped)) continue;
    query.dependent.insert(query.dependent.end(), fields.begin(), fields.end());
  }

  if (node["havingClause"]) query.after_groups = " HAVING " + condition(node["havingClause"], Sense::value);
  std::vector<std::string> windows;
  for (const Node& item : node["windowClause"].items)
    windows.push_back(identifier(item["name"].text) + " AS " + window(item));
  if (!windows.empty()) query.after_groups += " WINDOW " + joined(windows);
  if (!has_distinct_on(node)) return;
  std::vector<std::string> keys;
  for (const Node& item : node["distinctClause"].items) {
    const std::optional<size_t> index = output_named(item, query);
    if (index) open(query, *index);
    keys.push_back(index ? std::to_string(*index + 1) : key(item));
  }
  query.distinct_on = joined(keys);
}

void Translator::values(const Node& node, Query& query) {
  const std::vector<Node>& lists = node["valuesLists"].items;
  std::vector<std::string> rows;
  rows.reserve(lists.size());
  for (const Node& list : lists) rows.push_back('(' + clear_list(list) + ')');
  const std::string alias = new_name('t');
  query.from = "(VALUES " + joined(rows) + ") " + alias;
  Relation& relation = level_->visible.emplace_back();
  for (size_t i = 1; i <= lists.at(0).items.size(); ++i) {
    const std::string name = "column" + std::to_string(i);
    relation.fields.push_back({name, {std::string(alias).append(".").append(name)}});
    query.outputs.push_back({name, relation.fields.back().term, &node});
  }
  query.shown = query.outputs.size();
}

// Where a tag may be asked for as it is.
Term Translator::output_term(const Node& node) {
  const bool is_tag = node.is("FuncCall") && node["funcname"].items.back().text == "ibeet_granted_tag";
  if (!is_tag || node["args"].items.size() != 1) return any_term(node);
  Term tag = opened(term(node["args"].items[0]));
  if (!tag.is_encrypted()) refuse(node, "this is no encrypted value", "Use it as it is.");
  tag.form = Term::Form::bare_tag;
  return tag;
}

void Translator::add_outputs(const Node& target, Query& query) {
  const Node& node = target["val"];
  const size_t first = query.outputs.size();
  if (node.is("ColumnRef") && node["fields"].items.back().is("A_Star")) {
    Level* owner = level_;
    const bool is_qualified = node["fields"].items.size() > 1;
    for (const Relation& relation : is_qualified ? std::span(&find_relation(node, owner), 1)
                                                 : std::span<const Relation>(level_->visible)) {
      if (relation.is_hidden && !is_qualified) continue;
      for (const Field& field : relation.fields)
        query.outputs.push_back({field.name, term_of(field, *owner), &node});
      draft_.spend(relation.fields.size() * sizeof(Output));
    }
  } else {
    query.outputs.push_back(
        {target["name"] ? target["name"].text : name_for(node).first, output_term(node), &node});
  }
  for (Output& output : std::span(query.outputs).subspan(first)) {
    const bool is_for_client =
        output.term.form == Term::Form::summary || output.term.form == Term::Form::bare_tag;
    if (is_for_client && depth_ != 1) refuse_use(node, output.term);
    output.stored = output.term;
    output.term.sql = ciphertext_of(output.term);
  }
}

// In GROUP BY, a name is first a column's and then an output's.
std::string Translator::group(const Node& node, Query& query) {
  if (node.is("GroupingSet") || (node.is("RowExpr") && node["row_format"].text == "COERCE_IMPLICIT_CAST")) {
    const std::set<std::string> always = query.grouped;
    std::vector<std::string> parts;
    for (const Node& item : node[node.is("RowExpr") ? "args" : "content"].items)
      parts.push_back(group(item, query));
    const std::string& kind = node["kind"].text;
    if (node.is("GroupingSet")) query.grouped = always;
    return (kind == "GROUPING_SET_ROLLUP" ? "ROLLUP ("
            : kind == "GROUPING_SET_CUBE" ? "CUBE ("
            : kind == "GROUPING_SET_SETS" ? "GROUPING SETS ("
                                          : "(") +
           joined(parts) + ')';
  }
  const std::vector<Node>& names = node["fields"].items;
  const bool is_column = names.size() == 1 && find_field(node, names[0].text, *level_) != nullptr;
  const std::optional<size_t> index = is_column ? std::nullopt : output_named(node, query);
  if (index) open(query, *index);
  if (index && query.outputs[*index].term.summary) refuse_use(node, query.outputs[*index].term);
  const std::string sql = index ? query.outputs[*index].term.sql : key(node);
  query.grouped.insert(sql);
  return index ? std::to_string(*index + 1) : sql;
}

void Translator::open(Query& query, size_t index) {
  Output& output = query.outputs.at(index);
  if (output.term.form == Term::Form::foreign) refuse_use(*output.node, output.term);
  if (output.term.form != Term::Form::stored) return;
  if (query.left == nullptr) {
    output.term = opened(output.stored);
    return;
  }
  open(*query.left, index);
  open(*query.right, index);
  output.term.form = Term::Form::opened;
}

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
    require_like(*output.node, {""}, {"", Term::Form::opened, narrowed_to(other, {})});
  if (query.left == nullptr) output.term = constant_tag(*output.node, other);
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
    Term whole{"", a.form};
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
      if (!sides[0].is_encrypted()) sides[0] = constant_tag(each, *sides[1].domain);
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
  if (rows.shown != 1) draft_.refuse(node, "42601", "subquery must return only one column", "Select one.");
  open(rows, 0);
  return {'(' + text_of(rows) + ')', rows.outputs[0].term.form, rows.outputs[0].term.domain};
}

}  // namespace ibeet::sql
