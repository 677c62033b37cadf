#include <algorithm>

#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/table.h"
#include "input/files/value_list.h"
#include "plan/derivations.h"
#include "plan/reader/parts.h"

namespace ibeet::plan {
namespace {

// A plan means the same to all who read it, so its lists follow no writer's conventions and learn none.
std::string canonical(std::string_view text, const std::string& type) {
  const input::Reading reading = input::reading_named(type).value_or(ValueType::text);
  if (reading.type == ValueType::number && text.find(',') != std::string_view::npos)
    input::refuse("write a plan's numbers with a decimal point and no comma");
  std::string value(input::ValueReader(reading, {input::DecimalMark::point}).read(text));
  if (value.empty()) input::refuse("a value is empty; NULL needs no declaring");
  if (value.size() > kMaxDeclaredValueSize) input::refuse("a value is over the limit of 1,024 bytes");
  return value;
}

// A list may give whole codes for a prefix, and any day for a month.
std::string listed_type(const Column& column) {
  if (column.derivation == Derivation::year) return "number";
  return column.derivation == Derivation::month ? "partial-date" : column.source_type;
}

std::string listed_value(const Column& column, const std::string& value) {
  if (column.derivation == Derivation::prefix) return std::string(prefix_of(value, column.length));
  if (column.derivation != Derivation::month) return value;
  std::string month = month_of(value);
  if (month.empty()) input::refuse("a year alone is no month");
  return month;
}

// Else a header would become a value that the column may hold for good.
void refuse_header(std::span<const input::Cell> cells, const Column& column, const char* key) {
  const std::string first = input::column_name(cells[0].value_or(""));
  if (input::is_same_name(first, column.from) || input::is_same_name(first, column.name))
    input::refuse(std::string("this looks like a header; give ") + key);
}

void count(size_t values, Context& context) {
  context.declared_values += values;
  if (context.declared_values > kMaxDeclaredValues)
    throw Error(ErrorCode::too_large, "a plan declares at most 1,000,000 values");
}

template <class Work>
auto at(const Node& node, const Work& work) try {
  return work();
} catch (const Mistake&) {
  throw;
} catch (const Error& error) {
  throw Mistake(*node.file, node.line, error.what(), error.code());
}

using RowVisitor = std::function<void(std::span<const input::Cell> cells, size_t line)>;

// With `names`, a CSV file with a header. Else each line has `width` cells.
void read_list_file(const Node& node, const std::vector<std::string>& names, size_t width, Context& context,
                    const RowVisitor& visit) {
  const std::filesystem::path path = context.path_of(node);
  const std::string bytes = at(node, [&] { return context.read_file(path); });
  if (bytes.size() > kMaxListFileSize) node.refuse(path.string() + " is over the limit of 64 MiB");
  const auto visit_at = [&visit](std::span<const input::Cell> cells, size_t line) {
    try {
      visit(cells, line);
    } catch (const Error& error) {
      throw input::at_line(line, error);
    }
  };
  try {
    if (names.empty() && width == 1) {
      input::read_value_list(
          input::memory_source(bytes),
          {"", kMaxDeclaredValueSize,
           "name one with values_column, or put quotes around a value with , ; | or a tab"},
          [&](std::string_view value, size_t line) { visit_at(std::array{input::Cell(value)}, line); });
      return;
    }
    input::ReadOptions options;
    if (names.empty()) options.header = {"from", "to"};
    std::vector<input::Column> columns;
    for (const std::string& name : names.empty() ? options.header : names)
      columns.push_back({input::column_name(name)});
    input::TableReader table(input::memory_source(bytes), columns, options);
    while (table.next()) visit_at(table.cells(), table.line());
  } catch (const Error& error) {
    const char* remark =
        names.empty() && width == 2 ? ". Without map_columns, each line of a map is FROM,TO" : "";
    throw Mistake(*node.file, node.line, path.string() + ": " + error.what() + remark, error.code());
  }
}

void read_list(const Node& list, const Node* header, Column& column, Context& context) {
  const std::string type = listed_type(column);
  const auto add = [&](const std::string& value, size_t line) {
    count(1, context);
    column.values.push_back({listed_value(column, value), line});
  };
  if (list.kind == Node::Kind::list) {
    for (const Node& item : list.children) at(item, [&] { add(read_literal(item, type), item.line); });
  } else {
    if (list.kind != Node::Kind::string) list.refuse("\"values\" takes a list, or the name of a file");
    column.values_file = context.path_of(list);
    const auto names = header != nullptr ? std::vector{header->filled_string()} : std::vector<std::string>();
    read_list_file(list, names, 1, context, [&](std::span<const input::Cell> cells, size_t line) {
      if (header == nullptr && column.values.empty()) refuse_header(cells, column, "values_column");
      if (cells[0]) add(canonical(*cells[0], type), line);
    });
  }
  if (column.values.empty()) list.refuse("\"values\" holds no value");
}

void read_map(const Node& map, const Node* headers, Column& column, Context& context) {
  std::map<std::string, MapEntry> entries;
  const auto add = [&](std::string_view from, std::string_view to, size_t line) {
    count(1, context);
    const MapEntry entry{canonical(from, column.source_type), canonical(to, "text"), line};
    const MapEntry& first = entries.try_emplace(entry.from, entry).first->second;
    if (first.to != entry.to)
      input::refuse("line " + std::to_string(first.line) + " maps the same value to another");
  };
  if (map.kind == Node::Kind::string) {
    column.values_file = context.path_of(map);
    const std::vector<std::string> names = read_strings(headers);
    if (headers != nullptr &&
        (names.size() != 2 || input::column_name(names[0]) == input::column_name(names[1])))
      headers->refuse("\"map_columns\" takes two names: from, and to");
    read_list_file(map, names, 2, context, [&](std::span<const input::Cell> cells, size_t line) {
      if (headers == nullptr && entries.empty()) refuse_header(cells, column, "map_columns");
      add(cells[0].value_or(""), cells[1].value_or(""), line);
    });
  } else {
    for (const Node& entry : map.entries()) {
      if (entry.kind == Node::Kind::table) entry.refuse("put quotes around a key that has a dot");
      at(entry, [&] { add(entry.key, entry.string(), entry.line); });
    }
  }
  if (entries.empty()) map.refuse("\"map\" holds no entry");
  for (auto& [from, entry] : entries) {
    column.values.push_back({entry.to, entry.line});
    column.map.push_back(std::move(entry));
  }
}

void read_edges(const Node& edges, Column& column) {
  column.values.push_back({"-Infinity", edges.line});
  for (const Node* item : edges.one_or_more()) {
    const std::string edge = read_literal(*item, "number");
    if (!input::is_digit(edge.back())) item->refuse("an edge must be finite");
    if (!is_less_number(column.values.back().text, edge))
      item->refuse("each edge must be above the one before");
    column.edges.push_back(edge);
    column.values.push_back({edge, item->line});
  }
}

}  // namespace

std::string read_literal(const Node& node, const std::string& type) {
  using Kind = Node::Kind;
  const bool is_bare_number = node.kind == Kind::integer || node.kind == Kind::decimal;
  if (is_bare_number && type == "number") return node.text;
  // TOML reads 250.10 as 250.1, and 0x10 as 16.
  const bool suits = node.kind == Kind::string || (node.kind == Kind::boolean && type == "boolean") ||
                     (node.kind == Kind::date && (type == "date" || type == "day" || type == "partial-date"));
  if (!suits) node.refuse("put quotes around a value of type " + type);
  return at(node, [&] { return canonical(node.text, type); });
}

void read_values(const Node& node, Column& column, Context& context) {
  column.values_file = context.path;
  if (const Node* edges = node.find("edges")) read_edges(*edges, column);
  if (const Node* map = node.find("map")) read_map(*map, node.find("map_columns"), column, context);
  if (const Node* list = node.find("values")) read_list(*list, node.find("values_column"), column, context);
  if (const Node* range = node.find("range")) {
    column.values = read_range(*range, node.find("step"), column);
    at(*range, [&] { count(column.values.size(), context); });
  }
  if (column.type == ValueType::boolean && column.values.empty())
    column.values = {{"false", node.line}, {"true", node.line}};

  std::ranges::sort(column.values, [&column](const Value& a, const Value& b) {
    return a.text == b.text ? a.line < b.line : column.is_before(a.text, b.text);
  });
  const auto is_same = [](const Value& a, const Value& b) { return a.text == b.text; };
  column.values.erase(std::unique(column.values.begin(), column.values.end(), is_same), column.values.end());
  for (const Value& value : column.values) {
    if (column.pad_to != 0 && value.text.size() > column.pad_to)
      node.refuse("a declared value is longer than \"pad_to\"");
  }
}

}  // namespace ibeet::plan
