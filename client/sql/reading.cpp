// What a name means, and how the tag of a stored value is read there.
#include <algorithm>

#include "sql/translator.h"

namespace ibeet::sql {
namespace {

constexpr size_t kLongestPassedName = 40;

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

}  // namespace

void for_each_conjunct(const Node& condition, const std::function<void(const Node&)>& visit) {
  if (condition["boolop"].text != "AND_EXPR") return visit(condition);
  for (const Node& part : condition["args"].items) for_each_conjunct(part, visit);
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
  if (const auto narrowed = owner.narrowed.find(term.sql);
      narrowed != owner.narrowed.end() && owner.is_past_filters)
    term.domain = narrowed->second;
  if (term.form == Term::Form::stored) {
    term.owner = &owner;
    term.is_granted |= owner.granted.contains(term.sql);
  } else if (owner.is_past_filters) {
    std::string& passed = owner.passed[term.sql];
    if (passed.empty()) passed = pass(owner, term.sql, field.name);
    term.sql = passed;
  }
  return term;
}

// The name only makes the server's messages plainer, so an alias is not given away for it.
std::string Translator::pass(Level& level, const std::string& sql, const std::string& name) {
  const bool is_servers = name.size() <= kLongestPassedName && sql.find(identifier(name)) != std::string::npos;
  const std::string alias =
      identifier((is_servers ? name + '_' : "c") + std::to_string(level.projection.size() + 1));
  level.projection.push_back(sql + " AS " + alias);
  return draft_.hole(
      [&level, sql, alias] { return level.stand_in_tests.empty() ? sql : level.alias + '.' + alias; });
}

std::string Translator::ciphertext_of(const Term& term) {
  if (term.form != Term::Form::stored || !term.owner->is_past_filters) return term.sql;
  std::string& passed = term.owner->passed[term.sql];
  if (passed.empty()) passed = pass(*term.owner, term.sql, term.domain->model().name);
  return passed;
}

// What is NULL just where the value is. A query that groups by the tag no longer has the ciphertext.
std::string Translator::presence_of(const Term& term) {
  if (term.form != Term::Form::stored || !term.owner->is_past_filters) return term.sql;
  std::string& known = term.owner->presences[term.sql];
  if (!known.empty()) return known;
  return known =
             draft_.hole([&tags = term.owner->opened, field = term.sql, ciphertext = ciphertext_of(term)] {
               const auto tag = tags.find(field);
               return tag != tags.end() ? tag->second : ciphertext;
             });
}

std::string Translator::stand_in() {
  return literal(knowledge_->spare_tag(0).to_text()) + "::" + catalog_.qualified("ibeet_tag");
}

std::string Translator::opening(const Term& term, Stance stance, const std::string& stand_in) {
  const std::string tag = catalog_.qualified("ibeet_granted_tag") + '(' + term.sql + ')';
  if (term.is_granted) return tag;
  ++stance_uses_;
  const std::string arguments = '(' + term.sql + ", " + literal(term.domain->name());
  return "COALESCE(" + tag + ", " +
         (stance == Stance::exact ? catalog_.qualified("ibeet_refuse_withheld") + arguments
                                  : catalog_.qualified("ibeet_note_withheld") + arguments + ", " + stand_in) +
         "))";
}

// A caller that gives `may_stand_in` can cope with the stand-in, and learns whether it must.
std::string Translator::tag_of(const Term& term, Sense sense, bool* may_stand_in) {
  if (term.form != Term::Form::stored) return term.sql;
  Level& owner = *term.owner;
  if (owner.is_past_filters) {
    std::string& known = owner.opened[term.sql];
    if (!known.empty()) return known;
    const Stance stance = owner.stance == Stance::certain ? Stance::certain : Stance::exact;
    known = pass(owner, opening(term, stance, stand_in()), term.domain->model().name);
    if (stance == Stance::certain && !term.is_granted)
      owner.stand_in_tests.push_back(known + " IS DISTINCT FROM " + stand_in());
    return known;
  }
  if (term.is_granted || owner.filter_stance == Stance::exact) return opening(term, Stance::exact, "");
  if (owner.filter_stance == Stance::possible) {
    if (may_stand_in == nullptr || sense == Sense::value || &owner != level_)
      return opening(term, Stance::exact, "");
    *may_stand_in = true;
    return opening(term, Stance::possible, stand_in());
  }
  // As NULL, a withheld value is unknown to the filter. Where that may still keep the row, a guard drops it.
  bool is_dropped = sense != Sense::value;
  for (const Level* inner = level_; inner != &owner; inner = inner->outer)
    is_dropped &= inner->widens_outer && !inner->is_past_filters && inner->filter_stance == Stance::certain;
  if (!is_dropped)
    owner.guards[term.sql] = opening(term, Stance::certain, stand_in()) + " IS DISTINCT FROM " + stand_in();
  return opening(term, Stance::certain, "NULL");
}

Term Translator::opened(const Term& term) {
  if (term.form != Term::Form::stored) return term;
  return {tag_of(term, Sense::value), Term::Form::opened, term.domain};
}

// For each NOT ibeet_is_withheld(column) that the condition demands.
void Translator::note_granted(const Node& condition) {
  for_each_conjunct(condition, [this](const Node& part) {
    if (part["boolop"].text != "NOT_EXPR") return;
    const Node& test = part["args"].items.at(0);
    if (!test.is("FuncCall") || test["funcname"].items.back().text != "ibeet_is_withheld") return;
    if (test["args"].items.size() != 1 || !test["args"].items[0].is("ColumnRef")) return;
    const Term term = column(test["args"].items[0]);
    if (term.owner == level_) level_->granted.insert(term.sql);
  });
}

}  // namespace ibeet::sql
