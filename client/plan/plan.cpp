#include "ibeet/plan/plan.h"

#include <algorithm>

#include "input/cells/errors.h"
#include "input/cells/text.h"
#include "plan/derivations.h"

namespace ibeet::plan {
namespace {

std::string sql_quoted(std::string_view name) {
  std::string quoted = "\"";
  for (const char c : name) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

// Types that accept more spellings of the same values have one name.
std::string source_meaning(const Column& column) {
  if (column.type == ValueType::match_key) return "match-key";
  const bool is_coarse = column.derivation == Derivation::year || column.derivation == Derivation::month;
  if (column.source_type == "day" || (column.source_type == "partial-date" && is_coarse)) return "date";
  return column.has_time_zone ? "timestamptz" : column.source_type;
}

}  // namespace

std::string Column::meaning() const {
  std::string text = source_meaning(*this);
  switch (derivation) {
    case Derivation::none:
      break;
    case Derivation::year:
      return text + " year";
    case Derivation::month:
      return text + " month";
    case Derivation::prefix:
      return text + " prefix " + std::to_string(length);
    case Derivation::map:
      return text + " map";
    case Derivation::shift:
      return text + " shift";
    case Derivation::bands:
      text += " bands";
      for (const std::string& edge : edges) text += ' ' + edge;
  }
  return text;
}

std::string_view Column::sql_type() const {
  if (type == ValueType::number) return "numeric";
  if (type == ValueType::date) return "date";
  if (type == ValueType::timestamp) return has_time_zone ? "timestamptz" : "timestamp";
  return type == ValueType::boolean ? "boolean" : "text";
}

bool Column::is_before(std::string_view a, std::string_view b) const {
  return type == ValueType::number ? is_less_number(a, b) : a < b;
}

bool Column::allows(std::string_view value) const {
  const auto found = std::ranges::partition_point(
      values, [&](const Value& declared) { return is_before(declared.text, value); });
  return values.empty() || (found != values.end() && found->text == value);
}

const Column* Table::column(std::string_view column_name) const {
  const auto found = std::ranges::find(columns, column_name, &Column::name);
  return found != columns.end() ? &*found : nullptr;
}

std::string Table::sql_name() const {
  return (schema.empty() ? "" : sql_quoted(schema) + '.') + sql_quoted(name);
}

bool Table::shifts() const {
  return std::ranges::count(columns, Derivation::shift, &Column::derivation) != 0;
}

const Table& Plan::table(std::string_view name) const {
  const std::string wanted = input::is_text(name) ? input::column_name(name) : "";
  std::string names;
  for (const Table& each : tables) {
    if (each.name == wanted || (!each.schema.empty() && each.schema + '.' + each.name == wanted)) return each;
    names += (names.empty() ? "" : ", ") + each.name;
  }
  input::refuse(path.string() + " has no table \"" + wanted + "\"; its tables are " + names);
}

}  // namespace ibeet::plan
