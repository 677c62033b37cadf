#include <algorithm>

#include "ibeet/keys.h"
#include "input/cells/text.h"
#include "linkage/recipe.h"
#include "plan/reader/parts.h"

namespace ibeet::plan {
namespace {

const Column& named_column(const Table& table, const Node& node) {
  const Column* column = table.column(input::column_name(node.string()));
  if (column == nullptr)
    node.refuse(quote(node.key) + " names " + quote(node.text) + ", which is no column below");
  return *column;
}

// `given` is a name, or false for no scope.
void set_scope(Column& column, const Node& where, const Node* given, const Node& table_node,
               const std::string& table, const std::string& default_name) {
  const Node* way = table_node.find("scope_by");
  const std::string by = way != nullptr ? way->one_of({"label", "identity", "none"}) : "label";
  if (given != nullptr && given->kind == Node::Kind::boolean && !given->boolean()) return;
  if (by == "none") {
    if (given != nullptr) given->refuse("a table with scope_by = \"none\" has no scopes");
  } else if (by == "label") {
    column.scope = given != nullptr ? read_scope(*given, given->string())
                                    : read_scope(where, table + '.' + default_name);
    if (table_node.is_on("inline"))
      table_node.find("inline")->refuse(
          "inline values have no labels; set scope_by to \"none\" or \"identity\"");
  } else {
    column.identity_scope = given != nullptr ? input::column_name(given->filled_string()) : default_name;
    if (column.identity_scope.find('/') != std::string::npos) where.refuse("a scope cannot have a slash");
  }
}

void add_column(Table& table, Column column, const Node& where) {
  if (table.column(column.name) != nullptr)
    where.refuse("the column " + quote(column.name) + " is declared twice");
  if (table.columns.size() + (table.row_id.empty() ? 0 : 1) == kMaxColumns)
    where.refuse("a table in PostgreSQL has at most 1,600 columns");
  if (column.name == table.row_id)
    where.refuse("row_id names a new column; for one of these, give primary_key");
  table.columns.push_back(std::move(column));
}

// Whether `clear` shows what `other` is there to hide.
bool gives_away(const Column& clear, const Column& other) {
  if (!clear.is_clear || clear.derivation == Derivation::shift) return false;
  const bool is_hidden =
      other.derivation == Derivation::shift || (!other.is_clear && clear.derivation == Derivation::none);
  return is_hidden && input::is_same_name(clear.from, other.from);
}

void read_columns(const Node& node, Table& table, Context& context) {
  const Node* columns = node.find("columns");
  if (columns == nullptr || columns->entries().empty())
    node.refuse("the table has no columns; list them under [tables.NAME.columns]");
  Column defaults;
  defaults.nulls = read_strings(node.find("null"));
  defaults.takes_invalid_as_null = node.is_on("invalid_as_null");
  if (const Node* pad_to = node.find("pad_to")) defaults.pad_to = pad_to->integer(0, kMaxValueSize);
  for (const Node& entry : columns->entries()) {
    Column column = read_column(entry, defaults, input::column_name(entry.key) == table.owner, context);
    if (!column.is_clear) set_scope(column, entry, entry.find("scope"), node, table.name, column.name);
    for (const Column& other : table.columns) {
      if (!gives_away(column, other) && !gives_away(other, column)) continue;
      entry.refuse("the column on line " + std::to_string(other.line) + " is from " + quote(column.from) +
                   " too, and one of the two shows in clear what the other hides");
    }
    add_column(table, std::move(column), entry);
  }
}

void read_link(const Node& link, const Node& node, Table& table) {
  std::vector<std::string_view> keys{"scope"};
  for (size_t role = 0; role < linkage::kRoleCount; ++role)
    keys.push_back(linkage::name_of(static_cast<linkage::Part>(role)));
  link.allow_only(keys);
  linkage::Parts roles = 0;
  for (const Node& entry : link.entries()) {
    const std::optional<linkage::Part> role = linkage::role_named(entry.key);
    if (!role) continue;
    roles |= linkage::set_of(*role);
    const Node* from = &entry;
    std::vector<std::string> nulls = read_strings(node.find("null"));
    if (entry.kind == Node::Kind::table) {
      entry.allow_only({"from", "null"});
      from = entry.find("from");
      if (from == nullptr) entry.refuse("the role needs \"from\"");
      for (std::string& null : read_strings(entry.find("null"))) nulls.push_back(std::move(null));
    }
    table.link.emplace(entry.key, read_source(*from));
    for (std::string& null : nulls) table.link_nulls.emplace(entry.key, std::move(null));
  }
  if (roles == 0) link.refuse("\"link\" names no role");
  for (const linkage::Parts key : linkage::keys_for(roles)) {
    Column column;
    column.name = linkage::column_of(key);
    column.line = link.line;
    column.type = ValueType::match_key;
    set_scope(column, link, link.find("scope"), node, table.name, "link");
    add_column(table, std::move(column), link);
  }
}

void read_owner(const Node& node, Table& table) {
  const Node* owner = node.find("owner");
  const Node* identity = node.find("identity");
  if ((owner == nullptr) == (identity == nullptr))
    node.refuse("a table needs either \"owner\", which names a column, or one \"identity\" for all its rows");
  if (owner != nullptr) {
    table.owner = input::column_name(owner->string());
    return;
  }
  table.identity = input::clean(identity->filled_string());
  if (table.identity.size() > kMaxIdentitySize) identity->refuse("the identity is too long");
}

void read_period(const Node& period, Table& table) {
  if (std::ranges::all_of(table.columns, &std::string::empty, &Column::scope))
    period.refuse("a period is part of a label, and no column of the table has labels");
  if (period.kind == Node::Kind::integer) {
    table.period = static_cast<Period>(period.integer(1, kMaxPeriod));
    return;
  }
  const Column& column = named_column(table, period);
  const bool is_partial = column.source_type == "partial-date" && column.derivation == Derivation::none;
  if (column.type != ValueType::date && column.type != ValueType::timestamp && !is_partial &&
      column.derivation != Derivation::year)
    period.refuse("the period's column must hold dates, timestamps or a derived year");
  table.period_column = column.name;
}

void read_primary_key(const Node& key, Table& table) {
  if (!table.row_id.empty()) key.refuse("give primary_key or row_id, not both");
  for (const Node* item : key.one_or_more()) {
    const Column& column = named_column(table, *item);
    if (!column.is_clear)
      item->refuse("the column " + quote(column.name) + " of the primary key must be clear");
    if (std::ranges::count(table.primary_key, column.name) != 0)
      item->refuse("the primary key has " + quote(column.name) + " twice");
    table.primary_key.push_back(column.name);
  }
}

}  // namespace

Table read_table(const Node& node, const KeyPaths& keys, Context& context) {
  node.allow_only({"owner", "identity", "period", "primary_key", "row_id", "schema", "params", "scope_by",
                   "inline", "null", "pad_to", "invalid_as_null", "skip_unowned", "encrypt_twice", "columns",
                   "link", "file"});
  Table table;
  table.name = read_name(node, node.key);
  if (table.name.find('.') != std::string::npos)
    node.refuse("a table's name has no dot; give its \"schema\" apart");
  table.line = node.line;
  table.keys = keys;
  if (const Node* params = node.find("params")) table.keys.params = context.path_of(*params);
  if (const Node* schema = node.find("schema")) table.schema = read_name(*schema, schema->string());
  if (const Node* row_id = node.find("row_id")) table.row_id = read_name(*row_id, row_id->string());
  if (const Node* file = node.find("file")) table.file = read_file_settings(*file);
  table.is_inline = node.is_on("inline");
  if (table.is_inline) table.keys.writer_key.clear();
  table.encrypts_twice = node.is_on("encrypt_twice");
  table.skips_unowned = node.is_on("skip_unowned");

  read_owner(node, table);
  read_columns(node, table, context);
  if (const Node* link = node.find("link")) read_link(*link, node, table);
  if (const Node* owner = node.find("owner")) {
    if (named_column(table, *owner).type == ValueType::match_key) owner->refuse("a match key is no owner");
  }
  if (std::ranges::all_of(table.columns, &Column::is_clear)) node.refuse("the table has no encrypted column");
  if (const Node* period = node.find("period")) read_period(*period, table);
  if (const Node* key = node.find("primary_key")) read_primary_key(*key, table);
  return table;
}

}  // namespace ibeet::plan
