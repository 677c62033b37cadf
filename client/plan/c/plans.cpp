#include <algorithm>

#include "input/cells/errors.h"
#include "input/cells/text.h"
#include "plan/c/boundary.h"
#include "plan/source_reader.h"

using namespace ibeet;
using namespace ibeet::plan::c;

namespace {

List::Texts unless_empty(std::string_view text) {
  return text.empty() ? List::Texts() : List::Texts{std::string(text)};
}

List::Texts unless_zero(size_t number) { return unless_empty(number == 0 ? "" : std::to_string(number)); }

List::Texts field_of(const plan::Table& table, std::string_view field) {
  if (field == "name") return {table.name};
  if (field == "schema") return unless_empty(table.schema);
  if (field == "sql_name") return {table.sql_name()};
  if (field == "owner") return unless_empty(table.owner);
  if (field == "identity") return unless_empty(table.identity);
  if (field == "period_column") return unless_empty(table.period_column);
  if (field == "period") return unless_zero(table.period);
  if (field == "primary_key") return {table.primary_key.begin(), table.primary_key.end()};
  if (field == "row_id") return unless_empty(table.row_id);
  if (field != "columns") input::refuse("a table has no such field");
  List::Texts names;
  for (const plan::Column& column : table.columns) names.emplace_back(column.name);
  return names;
}

List::Texts field_of(const plan::Table& table, const plan::Column& column, std::string_view field) {
  constexpr std::array kDerivations{"", "year", "month", "prefix", "bands", "map", "shift"};
  const bool is_match_key = column.type == ValueType::match_key;
  if (field == "source_type") return {column.source_type};
  if (field == "type") return unless_empty(is_match_key ? "match-key" : value_type_name(column.type));
  if (field == "sql_type") return unless_empty(column.sql_type());
  if (field == "clear") return unless_empty(column.is_clear ? "true" : "");
  if (field == "derive") return unless_empty(kDerivations.at(static_cast<size_t>(column.derivation)));
  if (field == "scope") return unless_empty(column.scope);
  if (field == "identity_scope") return unless_empty(column.identity_scope);
  if (field == "index_bits") return unless_zero(column.index_bits);
  if (field == "pad_to") return unless_zero(column.pad_to);
  if (field == "sources" && !is_match_key) return {column.from};
  List::Texts texts;
  if (field == "sources") {
    for (const auto& [role, source] : table.link) texts.emplace_back(source);
  } else if (field == "values") {
    for (const plan::Value& value : column.values) texts.emplace_back(value.text);
  } else {
    input::refuse("a column has no such field");
  }
  return texts;
}

const plan::Column& column_in(const plan::Table& table, ibeet_bytes name) {
  const plan::Column* column = table.column(text_in(name));
  if (column == nullptr) input::refuse("table \"" + table.name + "\" has no such column");
  return *column;
}

// A constant is a value of the column, and not of its source.
input::Reading reading_of_constants(const plan::Column& column) {
  if (column.derivation == plan::Derivation::none)
    return input::reading_named(column.source_type).value_or(ValueType::text);
  if (column.derivation == plan::Derivation::prefix && column.source_type == "name") return ValueType::name;
  return column.type;
}

}  // namespace

struct ibeet_plan_reader {
  explicit ibeet_plan_reader(input::Reading type) : reading(type), values(type, {}) {}

  void read(std::span<const plan::SourceCell> cells, List::Texts& texts) {
    if (values.learns()) learn(cells);
    for (const plan::SourceCell& given : cells) {
      const input::RawCell cell = plan::raw_cell(given);
      if (cell.text.empty()) {
        texts.emplace_back();
      } else {
        texts.emplace_back(input::read_cell(values, reading, cell, scratch));
      }
    }
  }

  void learn(std::span<const plan::SourceCell> cells) {
    bool has_point = false;
    bool has_comma = false;
    for (const plan::SourceCell& cell : cells) {
      const std::string_view text = cell.text.value_or("");
      if (cell.is_number || !input::is_text(text)) continue;
      values.preview(text);
      has_point |= text.find('.') != std::string_view::npos;
      has_comma |= text.find(',') != std::string_view::npos;
    }
    if (reading.type == ValueType::number && has_point && !has_comma) values.preview("0.5");
  }

  input::Reading reading;
  input::ValueReader values;
  std::string scratch;
};

ibeet_plan_error* ibeet_plan_read(ibeet_bytes path, ibeet_plan** plan) {
  return give(plan, [&] {
    plan::Plan read = plan::read_plan(path_in(path));
    List::Texts names;
    for (const plan::Table& table : read.tables) names.emplace_back(table.name);
    return new ibeet_plan{std::move(read), List(std::move(names))};
  });
}

ibeet_plan_list ibeet_plan_tables(const ibeet_plan* plan) {
  return plan != nullptr ? plan->tables.view() : ibeet_plan_list{};
}

void ibeet_plan_free(ibeet_plan* plan) { delete plan; }

ibeet_plan_error* ibeet_plan_key_paths(const ibeet_plan* plan, ibeet_bytes table, ibeet_plan_keys* paths) {
  return give(paths, [&] {
    const plan::Table& found = required(plan).plan.table(text_in(table));
    const plan::KeyPaths& keys = found.keys;
    return ibeet_plan_keys{bytes_in(keys.params.native()), bytes_in(keys.tag_key.native()),
                           bytes_in(keys.writer_key.native()),
                           found.shifts() ? bytes_in(keys.shift_key.native()) : ibeet_bytes{"", 0}};
  });
}

ibeet_plan_error* ibeet_plan_describe(const ibeet_plan* plan, ibeet_bytes table, ibeet_bytes column,
                                      ibeet_bytes field, ibeet_plan_texts** texts) {
  return give(texts, [&] {
    const plan::Table& found = required(plan).plan.table(text_in(table));
    return new ibeet_plan_texts{List(column.size == 0
                                         ? field_of(found, text_in(field))
                                         : field_of(found, column_in(found, column), text_in(field)))};
  });
}

ibeet_plan_error* ibeet_plan_constants(const ibeet_plan* plan, ibeet_bytes table, ibeet_bytes column,
                                       const ibeet_plan_cell* cells, size_t count, ibeet_plan_texts** texts) {
  return give(texts, [&] {
    const plan::Column& found = column_in(required(plan).plan.table(text_in(table)), column);
    List::Texts constants;
    try {
      // No constant settles how another is read.
      for (const plan::SourceCell& cell : cells_in(cells, count)) {
        if (cell.text == "-Infinity" && found.derivation == plan::Derivation::bands) {
          constants.emplace_back(cell.text);
          continue;
        }
        ibeet_plan_reader(reading_of_constants(found)).read({&cell, 1}, constants);
        const std::string text = constants.back().value_or("");
        if (text.empty()) input::refuse("a constant is empty, and NULL equals nothing");
        if (found.type == ValueType::timestamp && text.ends_with("+00") != found.has_time_zone)
          input::refuse(found.has_time_zone ? "a constant needs a time zone"
                                            : "a constant must have no time zone");
      }
    } catch (const Error& error) {
      throw Error(error.code(), "column \"" + found.name + "\": " + error.what());
    }
    return new ibeet_plan_texts{List(std::move(constants))};
  });
}

ibeet_plan_error* ibeet_plan_reader_new(ibeet_bytes type, ibeet_plan_reader** reader) {
  return give(reader, [&] {
    const std::optional<input::Reading> reading = text_in(type) == "owner"
                                                      ? input::owner_reading("", std::nullopt)
                                                      : input::reading_named(text_in(type));
    if (!reading) input::refuse(std::string("the types are ") + input::kReadingNames);
    return new ibeet_plan_reader(*reading);
  });
}

ibeet_plan_error* ibeet_plan_reader_read(ibeet_plan_reader* reader, const ibeet_plan_cell* cells,
                                         size_t count, size_t* done, ibeet_plan_texts** texts) {
  List::Texts read;
  ibeet_plan_error* error = give(texts, [&] {
    required(reader).read(cells_in(cells, count), read);
    return new ibeet_plan_texts{List(std::move(read))};
  });
  if (done != nullptr) *done = error != nullptr ? read.size() : count;
  return error;
}

void ibeet_plan_reader_free(ibeet_plan_reader* reader) { delete reader; }
