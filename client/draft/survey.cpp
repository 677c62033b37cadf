#include <algorithm>

#include "draft/draft.h"
#include "draft/names.h"
#include "ibeet/plan/plan.h"
#include "input/cells/errors.h"
#include "input/cells/text.h"
#include "input/files/json_rows.h"
#include "input/files/table.h"

namespace ibeet::draft {
namespace {

constexpr size_t kFewValues = 500;
constexpr size_t kOwnersOfAPublicName = 3;

// What one column's cells have shown.
struct Watch {
  void see(std::string_view cell, std::string_view owner, size_t line) {
    types.see(cell, line);
    ++cells;
    if (values.size() <= kFewValues) values.insert(std::hash<std::string_view>()(cell));
    if (owners.size() < kOwnersOfAPublicName) owners.insert(std::hash<std::string_view>()(owner));
  }

  Column column;
  bool may_be_private;
  TypeGuesser types;
  size_t cells = 0;
  std::set<size_t> values = {};
  std::set<size_t> owners = {};
};

// With the owner first, and with no other spelling of its name, which a plan would take for the same column.
Sources sources_of(const Sample& sample) {
  input::Lines lines(sample.open(), sample.options.encoding);
  const input::ReadOptions& options = sample.options;
  const bool is_json = !options.delimiter && !options.header_line && options.header.empty() &&
                       input::starts_as_json(lines.peek_start(input::kLookAhead));
  Sources sources = is_json ? json_sources(sample, lines) : csv_sources(sample, lines);
  sources.left_out += std::erase_if(sources.columns, [&](const SourceColumn& column) {
    return column.from != sources.owner && input::is_same_name(column.from, sources.owner);
  });
  std::stable_partition(sources.columns.begin(), sources.columns.end(),
                        [&](const auto& column) { return column.from == sources.owner; });
  if (sources.columns.size() > plan::kMaxColumns)
    throw Error(ErrorCode::too_large, "a table in PostgreSQL has at most 1,600 columns");
  return sources;
}

void read_rows(const Sample& sample, std::vector<Watch>& watches, Table& table) {
  std::vector<input::Column> columns;
  columns.reserve(watches.size());
  for (const Watch& watch : watches) columns.push_back({watch.column.from});
  input::Column& owner = columns.front();
  owner.reading = input::owner_reading(owner.name, std::nullopt);
  owner.reading.is_assumed = false;
  owner.is_sent_in_clear = true;
  if (owner.reading.is_reference) watches.front().column.guess.type = "reference";

  input::ReadOptions options = sample.options;
  options.allows_absent_paths = true;
  input::TableReader reader(sample.open(), columns, options);
  bool has_owner = false;
  while (reader.next()) {
    const std::span<const input::Cell> cells = reader.cells();
    const std::string_view who = cells.front().value_or("");
    has_owner |= !who.empty();
    table.has_unowned_rows |= who.empty();
    if (sample.owners.empty() && who.find_first_of(" @") != std::string_view::npos)
      ask_for_owner("\"" + owner.name + "\" seems to hold names or addresses, not ids");
    for (size_t i = 1; i < cells.size(); ++i) {
      if (const input::Cell& cell = cells[i]) watches[i].see(*cell, who, reader.line());
    }
  }
  if (!has_owner) input::refuse("no row has an owner, so the file shows no types");
  table.warnings = reader.warnings();
}

// One setting serves the whole file. Where its columns do not settle it, text is the type that loses nothing.
void settle(const std::string& setting, const std::string& remedy, Table& table) {
  std::set<std::string> choices;
  for (const Column& column : table.columns) {
    if (column.guess.setting == setting && !column.guess.choice.empty()) choices.insert(column.guess.choice);
  }
  if (choices.size() == 1) {
    table.file[setting] = toml_string(*choices.begin());
    return;
  }
  for (Column& column : table.columns) {
    if (column.guess.setting != setting) continue;
    column.guess = {.doubt = "left as text: perhaps a " + column.guess.type +
                             ", but it reads two ways; give " + remedy};
  }
}

}  // namespace

Table survey(const Sample& sample) {
  Sources sources = sources_of(sample);
  Names names;
  std::vector<Watch> watches;
  for (const SourceColumn& source : sources.columns) {
    const std::string name = names.take(source.words, "column");
    input::Conventions conventions = sample.options.conventions;
    if (sources.is_json && conventions.decimal_mark == input::DecimalMark::unknown)
      conventions.decimal_mark = input::DecimalMark::point;
    watches.push_back({{name, source.from}, source.may_be_private, TypeGuesser(name, conventions)});
  }

  Table table{sample.table, {}};
  read_rows(sample, watches, table);
  table.nulls = sample.options.nulls;
  table.columns.push_back(watches.front().column);
  for (Watch& watch : std::span(watches).subspan(1)) {
    if (watch.may_be_private && watch.owners.size() < kOwnersOfAPublicName) {
      ++sources.left_out;
      continue;
    }
    Column& column = table.columns.emplace_back(watch.column);
    column.guess = watch.types.guess();
    column.has_few_values = watch.values.size() <= kFewValues && watch.values.size() * 2 < watch.cells;
    if (watch.cells == 0) column.guess.doubt = "empty in the sample, so check its type";
    if (sources.is_json && column.guess.type == "number") table.file["decimal"] = toml_string("point");
  }
  if (table.columns.size() == 1) input::refuse("the file has no column to encrypt besides the owner");
  if (sources.is_json) table.file["allow_absent"] = "true";  // the next export may lack a rare field
  settle("decimal", "--decimal", table);
  settle("date_order", "--date-order", table);

  for (const Column& column : table.columns) {
    if (!column.guess.doubt.empty())
      table.warnings.push_back("column \"" + column.name + "\": " + column.guess.doubt);
  }
  if (table.has_unowned_rows) table.warnings.emplace_back("some rows have no owner, and the plan skips them");
  if (sources.left_out != 0) {
    table.warnings.push_back("left out " +
                             input::count_of(sources.left_out, sources.is_json ? "path" : "column") +
                             (sources.is_json ? " that few owners have, or with odd keys or no single value"
                                              : " with no name of its own"));
  }
  return table;
}

}  // namespace ibeet::draft
