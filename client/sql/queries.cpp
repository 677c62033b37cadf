// One SELECT, or VALUES.
#include <algorithm>

#include "sql/translator.h"

namespace ibeet::sql {
namespace {

// A WITH query is read where it is used, so the depth of the parse tree is no bound.
constexpr size_t kMostSteps = 600;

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

}  // namespace

Meanwhile<size_t> Translator::step_into(const Node& node) {
  if (steps_ == kMostSteps)
    draft_.refuse(node, "54001", "the statement is too deeply nested", "Split it into several.");
  return {steps_, steps_ + 1};
}

std::string Translator::text_of(const Query& query) {
  return draft_.hole([&query] { return query.sql(); });
}

Query& Translator::query(const Node& node, Stance stance, bool widens_outer) {
  const Meanwhile deeper(depth_, depth_ + 1);
  const auto step = step_into(node);
  if (stance == Stance::possible && !only_grows(node)) stance = Stance::exact;
  Query& first = query_once(node, stance, widens_outer && only_grows(node));
  // A count for each outer row would be 0 for those whose values are withheld.
  const bool counts_for_outer = first.level->is_correlated && may_aggregate(node) && first.grouped.empty();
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
    query.where = filter(where);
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

  const auto is_grouped_owner = [this](const std::string& field) {
    return level_->group_keys.contains(field);
  };
  level_->judges_groups = node["havingClause"] || (node["groupClause"] && depth_ != 1) ||
                          std::ranges::any_of(level_->owners, is_grouped_owner);

  if (node["havingClause"]) query.after_groups = " HAVING " + condition(node["havingClause"], Sense::value);
  std::vector<std::string> windows;
  for (const Node& item : node["windowClause"].items)
    windows.push_back(window_name(item["name"]) + " AS " + window(item));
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
    query.outputs.push_back({column_name_for(target), output_term(node), &node});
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
  const auto step = step_into(node);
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
  level_->group_keys.insert(sql);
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

}  // namespace ibeet::sql
