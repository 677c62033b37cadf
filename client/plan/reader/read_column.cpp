#include <algorithm>

#include "input/cells/text.h"
#include "input/cells/value.h"
#include "plan/reader/parts.h"

namespace ibeet::plan {
namespace {

constexpr size_t kMaxNameSize = 63;  // PostgreSQL would cut a longer one short
constexpr unsigned kDefaultIndexBits = 16;

struct Rule {
  Derivation derivation;
  std::vector<std::string_view> source_types;  // the first is the default
  std::optional<ValueType> result;             // else the source's
};

const Rule& rule_of(const Node* derive) {
  static const std::vector<std::string_view> any{"text",      "number",  "date", "day",      "partial-date",
                                                 "timestamp", "boolean", "name", "reference"};
  static const std::vector<std::string_view> dates{"date", "day", "partial-date", "timestamp"};
  static const std::map<std::string, Rule> rules{
      {"", {Derivation::none, any, std::nullopt}},
      {"year", {Derivation::year, dates, ValueType::number}},
      {"month", {Derivation::month, dates, ValueType::date}},
      {"prefix", {Derivation::prefix, {"text", "name"}, ValueType::text}},
      {"bands", {Derivation::bands, {"number"}, std::nullopt}},
      {"map", {Derivation::map, any, ValueType::text}},
      {"shift", {Derivation::shift, {"date", "day", "timestamp"}, std::nullopt}}};
  return rules.at(derive != nullptr ? derive->one_of({"year", "month", "prefix", "bands", "map", "shift"})
                                    : "");
}

void read_type(const Node& node, Column& column, bool is_owner) {
  const Rule& rule = rule_of(node.find("derive"));
  const Node* type = node.find("type");
  column.derivation = rule.derivation;
  column.is_type_given = type != nullptr;
  column.source_type = type != nullptr ? type->one_of(rule.source_types) : std::string(rule.source_types[0]);
  if (is_owner) {
    if (node.find("derive") != nullptr) node.find("derive")->refuse("an owner cannot be derived");
    if (type != nullptr) type->one_of({"text", "number", "reference"});
    if (type == nullptr && input::owner_reading(column.from, std::nullopt).is_reference)
      column.source_type = "reference";
  }
  column.type = rule.result.value_or(input::reading_named(column.source_type).value_or(ValueType::text).type);
  column.has_time_zone = node.is_on("time_zone");
}

void check_companions(const Node& node, const Column& column) {
  const auto allow_if = [&node](bool is_allowed, std::initializer_list<const char*> keys, const char* what) {
    for (const char* key : keys) {
      if (!is_allowed && node.find(key) != nullptr)
        node.find(key)->refuse(quote(key) + " is only for " + what);
    }
  };
  const auto tie = [&](Derivation derivation, const char* key, const char* what) {
    allow_if(column.derivation == derivation, {key}, what);
    if (column.derivation == derivation && node.find(key) == nullptr)
      node.refuse(what + (" needs " + quote(key)));
  };
  tie(Derivation::prefix, "length", "derive = \"prefix\"");
  tie(Derivation::bands, "edges", "derive = \"bands\"");
  tie(Derivation::map, "map", "derive = \"map\"");
  allow_if(!column.is_clear, {"scope", "index", "pad_to"}, "an encrypted column");
  allow_if(column.source_type == "timestamp", {"time_zone"}, "type = \"timestamp\"");
  allow_if(node.find("index") != nullptr, {"allow_repeats"}, "a column with \"index\"");
  allow_if(node.find("range") != nullptr, {"step"}, "a column with \"range\"");
  allow_if(node.find("values") == nullptr, {"range"}, "a column without \"values\"");
  allow_if(column.derivation != Derivation::bands && column.derivation != Derivation::map,
           {"values", "range"}, "a column whose values do not follow from its bands or its map");
  const auto names_file = [&node](const char* key) {
    return node.find(key) != nullptr && node.find(key)->kind == Node::Kind::string;
  };
  allow_if(names_file("values"), {"values_column"}, "values in a file");
  allow_if(names_file("map"), {"map_columns"}, "a map in a file");
}

}  // namespace

std::string read_name(const Node& where, std::string_view name) {
  std::string spelled = input::column_name(name);
  if (spelled.empty() || spelled.size() > kMaxNameSize)
    where.refuse("a name in PostgreSQL has 1 to 63 bytes");
  return spelled;
}

std::string read_source(const Node& node) { return input::column_name(node.filled_string()); }

std::string read_scope(const Node& where, const std::string& name) try {
  return label_scope_name(name);
} catch (const Error& error) {
  where.refuse(quote(name) + " cannot be the \"scope\": " + error.what());
}

std::vector<std::string> read_strings(const Node* node) {
  std::vector<std::string> strings;
  if (node == nullptr) return strings;
  for (const Node* item : node->one_or_more()) strings.push_back(item->string());
  return strings;
}

Column read_column(const Node& node, const Column& defaults, bool is_owner, Context& context) {
  node.allow_only({"from", "type", "time_zone", "clear", "scope", "derive", "length", "edges", "map",
                   "map_columns", "values", "values_column", "range", "step", "index", "allow_repeats",
                   "pad_to", "null", "invalid_as_null"});
  Column column = defaults;
  column.name = read_name(node, node.key);
  column.line = node.line;
  column.from = node.find("from") != nullptr ? read_source(*node.find("from")) : column.name;
  column.is_clear = node.is_on("clear");
  read_type(node, column, is_owner);
  check_companions(node, column);

  if (const Node* length = node.find("length")) column.length = length->integer(1, kMaxDeclaredValueSize);
  if (const Node* index = node.find("index")) {
    column.index_bits = index->kind != Node::Kind::boolean
                            ? static_cast<unsigned>(index->integer(1, kMaxBucketBits))
                        : index->boolean() ? kDefaultIndexBits
                                           : 0;
  }
  column.allows_repeats = node.is_on("allow_repeats");
  if (const Node* pad_to = node.find("pad_to")) column.pad_to = pad_to->integer(0, kMaxValueSize);
  if (column.is_clear) column.pad_to = 0;
  for (std::string& null : read_strings(node.find("null"))) column.nulls.push_back(std::move(null));
  if (const Node* invalid = node.find("invalid_as_null")) column.takes_invalid_as_null = invalid->boolean();
  read_values(node, column, context);
  return column;
}

}  // namespace ibeet::plan
