// FROM: tables, subqueries, common tables and joins. Each gets a new name, so no alias reaches the server.
#include <algorithm>

#include "sql/translator.h"

namespace ibeet::sql {
namespace {

Relations both(Relations first, const Relations& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

bool has_node(const Node& root, const std::function<bool(const Node&)>& is_sought) {
  bool is_found = false;
  root.walk([&](const Node& node) { is_found = is_found || is_sought(node); });
  return is_found;
}

bool is_random(const Node& node) {
  return node.is("FuncCall") && node["funcname"].items.back().text.find("random") != std::string::npos;
}

std::vector<std::string> shared_names(const Relation& left, const Relation& right) {
  std::vector<std::string> names;
  for (const Field& field : left.fields) {
    if (std::ranges::count(right.fields, field.name, &Field::name) != 0) names.push_back(field.name);
  }
  return names;
}

}  // namespace

const plan::Table* planned_table_of(const plan::Plan& plan, const Node& range) {
  const std::string& schema = range["schemaname"].text;
  const auto found = std::ranges::find_if(plan.tables, [&](const plan::Table& table) {
    return table.name == range["relname"].text &&
           (schema.empty() || table.schema.empty() || schema == table.schema);
  });
  return found != plan.tables.end() ? &*found : nullptr;
}

std::string sql_name_of(const Node& range) {
  return (range["schemaname"] ? identifier(range["schemaname"].text) + '.' : "") +
         identifier(range["relname"].text);
}

void Translator::from_clause(const Node& list, Query& query) {
  Relations relations;
  std::vector<std::string> items;
  for (const Node& node : list.items) {
    FromItem item = from_item(node, level_->stance, relations);
    items.push_back(std::move(item.sql));
    relations = both(std::move(relations), item.relations);
  }
  query.from = joined(items);
  level_->visible = std::move(relations);
}

// `earlier` is what LATERAL can see. The last of the result's relations is the item as a whole.
Translator::FromItem Translator::from_item(const Node& node, Stance stance, const Relations& earlier) {
  const auto step = step_into(node);
  for (const Relation& relation : earlier) draft_.spend(relation.fields.size() * sizeof(Field));
  const Meanwhile in_filter(level_->filter_stance, stance);
  const Meanwhile seen(level_->visible, node["lateral"] || node.is("RangeFunction") ? earlier : Relations{});
  FromItem item;
  if (node.is("RangeVar")) {
    item = table(node, stance);
    item.relations.back().name = node["relname"].text;
  } else if (node.is("RangeSubselect")) {
    Query& rows = query(node["subquery"], stance);
    item = rows_of((node["lateral"] ? "LATERAL (" : "(") + text_of(rows) + ')', rows);
  } else if (node.is("RangeFunction")) {
    item = function_rows(node);
  } else if (node.is("JoinExpr")) {
    item = join(node, stance, earlier);
  } else {
    refuse(node, "this does not work in FROM beside the plan's tables", "Use tables, subqueries and joins.");
  }
  if (const Node& alias = node["alias"]) {
    item.relations.erase(item.relations.begin(), item.relations.end() - 1);
    item.relations[0].name = alias["aliasname"].text;
    rename(node, alias["colnames"], item.relations[0]);
  }
  return item;
}

void Translator::rename(const Node& at, const Node& names, Relation& relation) const {
  if (names.items.size() > relation.fields.size())
    draft_.refuse(at, "42P10", "this has fewer columns than names for them", "Give fewer names.");
  for (size_t i = 0; i < names.items.size(); ++i) relation.fields[i].name = names.items[i].text;
}

Translator::FromItem Translator::table(const Node& node, Stance stance) {
  for (Level* level = level_; level != nullptr && !node["schemaname"]; level = level->outer) {
    std::optional<CommonTable>& common = level->common_table;
    if (!common || (*common->node)["ctename"].text != node["relname"].text) continue;
    FromItem item = common_rows(node, *common, stance);
    for (Level* inner = level_; inner != level->outer; inner = inner->outer)
      inner->is_correlated |= common->variants.begin()->second.second->level->is_correlated;
    return item;
  }
  const plan::Table* planned = planned_table_of(knowledge_->plan, node);
  FromItem item = planned != nullptr ? planned_table(node, *planned) : other_table(node);
  if (!node["inh"]) item.sql.insert(0, "ONLY ");
  return item;
}

Translator::FromItem Translator::planned_table(const Node& node, const plan::Table& table) {
  const std::string name = node["schemaname"] ? sql_name_of(node) : table.sql_name();
  catalog_.verify(table, name);
  const std::string alias = new_name('t');
  Relation relation;
  if (!table.row_id.empty())
    relation.fields.push_back({table.row_id, {alias + '.' + identifier(table.row_id)}});
  for (const plan::Column& column : table.columns) {
    Term term{.sql = alias + '.' + identifier(column.name), .names_owner = column.name == table.owner};
    term.clear_type = column.type == ValueType::boolean ? "bool" : column.sql_type();
    if (!column.is_clear) {
      term.form = Term::Form::stored;
      term.domain = std::make_shared<Domain>(Domain{{{&table, &column}}, {}});
    }
    relation.fields.push_back({column.name, std::move(term)});
  }
  auto& [key, all] = level_->keyed_tables.emplace_back();
  for (const Field& field : relation.fields) {
    all.push_back(field.term);
    if (field.name == table.row_id || std::ranges::count(table.primary_key, field.name) != 0)
      key.push_back(field.term);
  }
  return {name + ' ' + alias, {std::move(relation)}};
}

Translator::FromItem Translator::other_table(const Node& node) {
  const auto& columns = catalog_.columns_of(sql_name_of(node));
  if (!columns) refuse_missing_table(draft_, knowledge_->plan, node);
  const std::string alias = new_name('t');
  Relation relation{.name = {}, .fields = {}, .is_planned = false};
  for (const Catalog::Column& column : *columns) {
    relation.fields.push_back({column.name,
                               {.sql = alias + '.' + identifier(column.name),
                                .form = column.is_clear ? Term::Form::clear : Term::Form::foreign,
                                .clear_type = column.type}});
  }
  return {sql_name_of(node) + ' ' + alias, {std::move(relation)}};
}

// Only these are known to give one column.
Translator::FromItem Translator::function_rows(const Node& node) {
  const Node& function = node["functions"].items.at(0).items.at(0);
  const std::string name = built_in_name(function["funcname"]);
  const bool is_known = name == "generate_series" || (name == "unnest" && function["args"].items.size() == 1);
  if (!is_known || node["is_rowsfrom"] || node["coldeflist"]) {
    refuse(function, "this function's columns are not known",
           "Beside the plan's tables, FROM takes generate_series, and unnest of one array.");
  }
  const std::string alias = new_name('t');
  Relation relation{name, {{node["alias"] ? node["alias"]["aliasname"].text : name, {alias + ".c1"}}}};
  if (!node["ordinality"]) return {clear(function) + ' ' + alias + " (c1)", {std::move(relation)}};
  relation.fields.push_back({"ordinality", {alias + ".c2"}});
  return {clear(function) + " WITH ORDINALITY " + alias + " (c1, c2)", {std::move(relation)}};
}

Translator::FromItem Translator::rows_of(const std::string& sql, const Query& query) {
  const std::string alias = new_name('t');
  Relation relation;
  for (const Output& output : std::span(query.outputs).first(query.shown)) {
    Term term = output.term;
    term.sql = alias + '.' + output_name(relation.fields.size());
    relation.fields.push_back({output.name, std::move(term)});
    relation.is_planned &= !query.reads_other_tables;
  }
  return {sql + ' ' + alias, {std::move(relation)}};
}

// It is written out when it is first read, since what it may leave out depends on the reader.
Translator::FromItem Translator::common_rows(const Node& node, CommonTable& table, Stance stance) {
  const Node& definition = *table.node;
  const Node& body = definition["ctequery"];
  if (definition["search_clause"] || definition["cycle_clause"])
    refuse(definition, "SEARCH and CYCLE do not work beside the plan's tables", "Write their columns out.");
  if (table.is_same_in_any_stance) stance = table.variants.begin()->first;
  if (!table.variants.contains(stance)) {
    if (!table.variants.empty() && has_node(body, is_random))
      refuse(node, "this would draw its random numbers twice",
             "Draw them in a WITH query that reads only clear columns.");
    const Meanwhile in_its_scope(level_, table.scope);
    const std::string name = "ibeet_" + new_name('w');  // it would hide a table of that name
    const auto is_itself = [&definition](const Node& inner) {
      return inner.is("RangeVar") && !inner["schemaname"] &&
             inner["relname"].text == definition["ctename"].text;
    };
    const bool is_recursive = table.may_recurse && body["larg"] && has_node(body, is_itself);
    if (is_recursive) {
      stance = Stance::exact;
      const Query& start = query(body["larg"], stance);
      table.variants[stance] = {name, &start};
      table.is_same_in_any_stance = true;
    }
    const size_t earlier_uses = stance_uses_;
    const Query& rows = query(body, stance);
    table.variants[stance] = {name, &rows};
    table.is_same_in_any_stance |= stance_uses_ == earlier_uses;
    for (const Output& output : rows.outputs) {
      if (is_recursive && output.term.form != Term::Form::clear)
        refuse(*output.node, "a recursive query can give only clear values",
               "Join the encrypted columns afterwards.");
    }
  }
  if (!table.is_same_in_any_stance) ++stance_uses_;
  const auto& [name, rows] = table.variants.at(stance);
  FromItem item = rows_of(name, *rows);
  rename(node, definition["aliascolnames"], item.relations[0]);
  return item;
}

// A row that is missing on an outer join's optional side reads as absent, so there none may be left out.
Translator::FromItem Translator::join(const Node& node, Stance stance, const Relations& earlier) {
  const std::string kind = node["jointype"].text.substr(std::string_view("JOIN_").size());
  const FromItem left =
      from_item(node["larg"], kind == "RIGHT" || kind == "FULL" ? Stance::exact : stance, earlier);
  const FromItem right = from_item(node["rarg"], kind == "LEFT" || kind == "FULL" ? Stance::exact : stance,
                                   both(earlier, left.relations));
  Relations relations = both(left.relations, right.relations);
  const Meanwhile seen(level_->visible, relations);
  const Meanwhile in_filter(level_->filter_stance, kind == "INNER" ? stance : Stance::exact);

  Relation whole;
  std::string on = merge_fields(node, left.relations.back(), right.relations.back(), whole);
  if (const Node& condition = node["quals"]) {
    const std::set<std::string> granted = level_->granted;
    note_granted(condition);
    on = filter(condition);
    if (kind != "INNER") level_->granted = granted;
  }
  if (node["join_using_alias"]) refuse(node, "USING takes no alias here", "Use the columns' own names.");
  for (Relation& relation : relations) relation.is_hidden = true;
  relations.push_back(std::move(whole));
  return {'(' + left.sql + ' ' + kind + " JOIN " + right.sql + " ON " + (on.empty() ? "TRUE" : on) + ')',
          std::move(relations)};
}

// Gives the condition of USING or NATURAL.
std::string Translator::merge_fields(const Node& node, const Relation& left, const Relation& right,
                                     Relation& whole) {
  const std::vector<std::string> names =
      node["isNatural"] ? shared_names(left, right) : node["usingClause"].names();
  const Node& at = node["rarg"];
  const auto field_in = [&](const Relation& side, const std::string& name) {
    if (std::ranges::count(side.fields, name, &Field::name) != 1)
      draft_.refuse(at, "42703", "each side of the join must have one column " + identifier(name),
                    "Join with ON.");
    Term term = term_of(*std::ranges::find(side.fields, name, &Field::name), *level_);
    if (term.form == Term::Form::foreign) refuse_use(at, term);
    return term;
  };
  std::vector<std::string> equalities;
  for (const std::string& name : names) {
    const std::array sides{field_in(left, name), field_in(right, name)};
    if (sides[0].is_encrypted() || sides[1].is_encrypted()) require_like(at, sides[0], sides[1]);
    const std::array values{tag_of(sides[0], Sense::positive), tag_of(sides[1], Sense::positive)};
    equalities.push_back(values[0] + " = " + values[1]);
    const size_t kept = node["jointype"].text == "JOIN_RIGHT" ? 1 : 0;
    Term merged = sides[kept];
    // The server then finds the type that both have in common.
    if (!merged.is_encrypted() && (merged.clear_type.empty() || sides[0].clear_type != sides[1].clear_type))
      merged = {"CASE WHEN TRUE THEN " + values[kept] + " ELSE " + values[1 - kept] + " END"};
    if (node["jointype"].text == "JOIN_FULL") {
      merged = {"COALESCE(" + values[0] + ", " + values[1] + ')'};
      if (sides[0].is_encrypted())
        merged = {merged.sql, Term::Form::opened, united(*sides[0].domain, *sides[1].domain)};
    }
    merged.names_owner = sides[0].names_owner || sides[1].names_owner;
    whole.fields.push_back({name, std::move(merged)});
  }
  for (const Relation* side : {&left, &right}) {
    whole.is_planned &= side->is_planned;
    std::ranges::copy_if(side->fields, std::back_inserter(whole.fields),
                         [&names](const Field& field) { return std::ranges::count(names, field.name) == 0; });
  }
  return joined(equalities, " AND ");
}

}  // namespace ibeet::sql
