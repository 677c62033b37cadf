// What a name means, and what a column is called.
#include <algorithm>

#include "sql/translator.h"

namespace ibeet::sql {
namespace {

constexpr size_t kLongestLabel = 40;

bool has_encrypted_field(const Level& level, const std::string& name) {
  return std::ranges::any_of(level.visible, [&name](const Relation& relation) {
    return std::ranges::any_of(
        relation.fields, [&](const Field& field) { return field.name == name && field.term.is_encrypted(); });
  });
}

bool is_outside_plan(const Level& level, const std::string& name) {
  return std::ranges::any_of(level.visible, [&name](const Relation& relation) {
    return !relation.is_planned && std::ranges::count(relation.fields, name, &Field::name) != 0;
  });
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
    return {column_name_for(target), true};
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

std::string column_name_for(const Node& target) {
  return target["name"] ? target["name"].text : name_for(target["val"]).first;
}

std::string label_for(const std::string& sql, const std::string& name) {
  return name.size() <= kLongestLabel && sql.find(identifier(name)) != std::string::npos ? name + '_' : "c";
}

Level& Translator::new_level(Level* outer, Stance stance) {
  draft_.spend(sizeof(Level) + sizeof(Query));
  return levels_.emplace_back(Level{.outer = outer, .stance = stance, .alias = new_name('t')});
}

const Field* Translator::find_field(const Node& reference, const std::string& name,
                                    const Level& level) const {
  const Field* found = nullptr;
  for (const Relation& relation : level.visible) {
    if (relation.is_hidden) continue;
    for (const Field& field : relation.fields) {
      if (field.name != name) continue;
      if (found != nullptr)
        draft_.refuse(reference, "42702", "column reference " + identifier(name) + " is ambiguous",
                      "Name its table too.");
      found = &field;
    }
  }
  return found;
}

// For TABLE.COLUMN or TABLE.*, with any schema before.
const Relation& Translator::find_relation(const Node& reference, Level*& owner) const {
  const std::vector<std::string> names = reference["fields"].names();
  const std::string& name = names.at(names.size() - 2);
  for (owner = level_; owner != nullptr; owner = owner->outer) {
    const auto count = std::ranges::count(owner->visible, name, &Relation::name);
    if (count == 1) return *std::ranges::find(owner->visible, name, &Relation::name);
    if (count > 1)
      draft_.refuse(reference, "42712", "table name " + identifier(name) + " is given twice",
                    "Give each an alias.");
  }
  draft_.refuse(reference, "42P01", "missing FROM-clause entry for table " + identifier(name),
                "Use a name that FROM gives, and that is visible here.");
}

Term Translator::column(const Node& reference) {
  const std::vector<Node>& names = reference["fields"].items;
  if (names.back().is("A_Star")) refuse(reference, "a whole row is no value here", "Name its columns.");
  const std::string& name = names.back().text;
  Level* owner = level_;
  const Field* field = nullptr;
  if (names.size() > 1) {
    Level alone{.visible = {find_relation(reference, owner)}};
    alone.visible[0].is_hidden = false;
    draft_.spend(alone.visible[0].fields.size() * sizeof(Field));
    if ((field = find_field(reference, name, alone)) != nullptr) return term_of(*field, *owner);
  } else {
    while (owner != nullptr && (field = find_field(reference, name, *owner)) == nullptr) owner = owner->outer;
  }
  if (field == nullptr) {
    draft_.refuse(reference, "42703", "column " + identifier(name) + " does not exist",
                  "A table has the columns that the plan gives it; \"ibeet plan show\" lists them.");
  }
  // Else the server, by inventing a column, could draw a constant that was meant for an encrypted one.
  for (const Level* outer = owner->outer; outer != nullptr; outer = outer->outer) {
    if (is_outside_plan(*owner, name) && has_encrypted_field(*outer, name))
      draft_.refuse(reference, "42702", "column " + identifier(name) + " is also an encrypted one",
                    "Name its table too.");
  }
  return term_of(*field, *owner);
}

Term Translator::term_of(const Field& field, Level& owner) {
  for (Level* inner = level_; inner != &owner; inner = inner->outer) inner->is_correlated = true;
  Term term = field.term;

  if (term.form == Term::Form::stored) {
    term.owner = &owner;
    term.is_granted |= owner.granted.contains(term.sql);
    term.is_excused = excused_.contains({&owner, term.sql});
  } else if (owner.is_past_filters) {
    std::string& passed = owner.passed[term.sql];
    if (passed.empty()) passed = pass(owner, term.sql, label_for(term.sql, field.name));
    if (term.names_owner) owner.owners.insert(passed);
    term.sql = passed;
  }
  return term;
}

}  // namespace ibeet::sql
