// How the tag of a stored value is read, and what becomes of a withheld one.
#include <algorithm>

#include "input/cells/text.h"
#include "sql/translator.h"

namespace ibeet::sql {
namespace {

// By its scope, or as TABLE.COLUMN where its values have no label.
std::vector<Domain::Origin> columns_of_scope(const plan::Plan& plan, const std::string& scope) {
  std::vector<Domain::Origin> found;
  for (const plan::Table& table : plan.tables) {
    for (const plan::Column& column : table.columns) {
      const std::string name = column.scope.empty() ? name_of({&table, &column}) : column.scope;
      if (!column.is_clear && input::equals_in_any_case(scope, name)) found.push_back({&table, &column});
    }
  }
  return found;
}

std::string label_for(const Term& stored) { return sql::label_for(stored.sql, stored.domain->model().name); }

}  // namespace

void for_each_conjunct(const Node& condition, const std::function<void(const Node&)>& visit) {
  for (std::vector<const Node*> rest{&condition}; !rest.empty();) {
    const Node& next = *rest.back();
    rest.pop_back();
    if (next["boolop"].text != "AND_EXPR") {
      visit(next);
      continue;
    }
    for (size_t i = next["args"].items.size(); i-- > 0;) rest.push_back(&next["args"].items[i]);
  }
}

std::string Translator::pass(Level& level, const std::string& sql, const std::string& label) {
  const std::string alias = identifier(label + std::to_string(level.projection.size() + 1));
  level.projection.push_back(sql + " AS " + alias);
  return draft_.hole(
      [&level, sql, alias] { return level.stand_in_tests.empty() ? sql : level.alias + '.' + alias; });
}

std::string Translator::ciphertext_of(const Term& term) {
  if (term.form != Term::Form::stored || !term.owner->is_past_filters) return term.sql;
  std::string& passed = term.owner->passed[term.sql];
  if (passed.empty()) passed = pass(*term.owner, term.sql, label_for(term));
  return passed;
}

// What is NULL just where the value is. A query that groups by the tag no longer has the ciphertext.
std::string Translator::presence_of(const Term& term) {
  if (term.form != Term::Form::stored || !term.owner->is_past_filters) return term.sql;
  std::string& known = term.owner->presences[term.sql];
  if (!known.empty()) return known;
  const std::string flag =
      pass(*term.owner, "CASE WHEN " + term.sql + " IS NOT NULL THEN 0 END", label_for(term));
  return known = draft_.hole([&tags = term.owner->opened, field = term.sql, flag] {
    const auto tag = tags.find(field);
    return tag != tags.end() ? tag->second : flag;
  });
}

std::string Translator::stand_in() {
  return literal(knowledge_->stand_in().to_text()) + "::" + catalog_.qualified("ibeet_tag");
}

std::string Translator::opening(const Term& term, Stance stance, const std::string& stand_in) {
  std::string tag = catalog_.qualified("ibeet_granted_tag") + '(' + term.sql + ')';
  if (term.is_granted) return tag;
  ++stance_uses_;
  const std::string arguments = '(' + term.sql + ", " + literal(term.domain->name());
  return "COALESCE(" + tag + ", " +
         (stance == Stance::exact ? catalog_.qualified("ibeet_refuse_withheld") + arguments
                                  : catalog_.qualified("ibeet_note_withheld") + arguments + ", " + stand_in) +
         "))";
}

std::string Translator::tag_past_filters(const Term& term) {
  Level& owner = *term.owner;
  std::string& known = owner.opened[term.sql];
  if (!known.empty()) return known;
  const bool may_leave_out = owner.stance == Stance::certain && !term.is_granted;
  const std::string exact = opening(term, Stance::exact, "");
  const std::string lenient = may_leave_out ? opening(term, Stance::certain, stand_in()) : exact;
  // Leaving out the rows of a withheld key leaves out whole groups. Any other makes some groups short.
  const std::string tag = draft_.hole([&owner, &known, exact, lenient] {
    const auto holds_it = [&known](const std::string& key) { return key.find(known) != std::string::npos; };
    return owner.judges_groups && std::ranges::none_of(owner.group_keys, holds_it) ? exact : lenient;
  });
  known = pass(owner, tag, label_for(term));
  if (may_leave_out) owner.stand_in_tests.push_back(known + " IS DISTINCT FROM " + stand_in());
  if (term.names_owner) owner.owners.insert(known);
  return known;
}

// A caller that gives `may_stand_in` can cope with the stand-in, and learns whether it must.
std::string Translator::tag_of(const Term& term, Sense sense, bool* may_stand_in) {
  if (term.form != Term::Form::stored) return term.sql;
  Level& owner = *term.owner;
  if (term.is_excused) return catalog_.qualified("ibeet_granted_tag") + '(' + ciphertext_of(term) + ')';
  if (owner.is_past_filters) return tag_past_filters(term);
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
  return {.sql = tag_of(term, Sense::value),
          .form = Term::Form::opened,
          .domain = term.domain,
          .names_owner = term.names_owner};
}

// The column of ibeet_is_withheld(column), if that is the test.
std::optional<Term> Translator::tested_for_consent(const Node& test) {
  if (!test.is("FuncCall") || test["funcname"].items.back().text != "ibeet_is_withheld") return std::nullopt;
  const std::vector<Node>& arguments = test["args"].items;
  return arguments.size() == 1 && arguments[0].is("ColumnRef") ? std::optional(column(arguments[0]))
                                                               : std::nullopt;
}

// For each NOT ibeet_is_withheld(column) that the condition demands.
void Translator::note_granted(const Node& condition) {
  for_each_conjunct(condition, [this](const Node& part) {
    if (part["boolop"].text != "NOT_EXPR") return;
    const std::optional<Term> tested = tested_for_consent(part["args"].items.at(0));
    if (tested && tested->owner == level_) level_->granted.insert(tested->sql);
  });
}

std::string Translator::withheld_test(const Node& argument) {
  const Term value = term(argument);
  if (value.form != Term::Form::stored)
    refuse(argument, "this is no stored encrypted value",
           "Test the column before it is grouped or computed.");
  std::string test = catalog_.qualified("ibeet_is_withheld") + '(' + ciphertext_of(value) + ')';
  return draft_.hole([this, &argument, value, test, is_too_late = value.owner->is_past_filters] {
    if (is_too_late && value.owner->opened.contains(value.sql)) {
      refuse(argument, "this query also needs the values, so the withheld ones are gone by here",
             "Count them in another query, or write CASE WHEN ibeet_is_withheld(column) THEN ... ELSE column "
             "END.");
    }
    return test;
  });
}

// The plan knows how the scope's values are encrypted, and so what a consent must be to open them.
std::string Translator::consent_test(const Node& node) {
  const std::vector<Node>& arguments = node["args"].items;
  if (arguments.size() < 2 || arguments.size() > 3 ||
      std::ranges::count(arguments, "NamedArgExpr", &Node::type) != 0)
    refuse(node, "this needs an owner and a scope",
           "Write ibeet_consented(owner, 'TABLE.COLUMN'), and then any year.");
  const Term owner = term(arguments[0]);
  const Cell scope = text_constant(draft_, arguments[1]);
  std::string year = arguments.size() == 3 ? "CAST(" + clear(arguments[2]) + " AS pg_catalog.int4)" : "NULL";
  if (!scope && !draft_.has_parameters()) return '(' + year + " = 0)";

  const std::vector<Domain::Origin> covered = columns_of_scope(knowledge_->plan, scope.value_or(""));
  if (covered.empty()) {
    draft_.refuse(
        arguments[1], "22023", "no column of the plan has this scope",
        "A scope is 'TABLE.COLUMN' unless the plan says otherwise; \"ibeet plan show\" lists them.");
  }
  for (const auto& [table, column] : covered) {
    if (table->period_column.empty())
      year = table->period == kNoPeriod ? "NULL" : std::to_string(table->period);
    if (year == "NULL") break;
  }
  const auto& [table, column] = covered.front();
  const std::string rest = (column->scope.empty() ? "NULL" : literal(column->scope)) + ", " + year;
  const std::string start = catalog_.qualified("ibeet_consented") + '(';
  if (owner.form == Term::Form::stored && owner.domain->model().identity_scope == column->identity_scope)
    return start + ciphertext_of(owner) + ", " + rest + ')';
  const std::string suffix =
      column->identity_scope.empty() ? "" : " || " + literal('/' + column->identity_scope);
  return start + "CAST(" + clear(arguments[0], owner) + " AS pg_catalog.text)" + suffix + ", " + rest + ", " +
         catalog_.authority_of(*table) + ')';
}

}  // namespace ibeet::sql
