#include "sql/knowledge.h"

#include <algorithm>
#include <cstring>

#include "declare/agreement.h"
#include "sql/tree.h"

namespace ibeet::sql {
namespace {

constexpr const char* kExtension = R"(
  FROM pg_catalog.pg_extension, pg_catalog.pg_namespace n
  WHERE extname OPERATOR(pg_catalog.=) 'ibeet' AND extnamespace OPERATOR(pg_catalog.=) n.oid)";

// Another level would hide the warning of withheld values, or show notices about tag keys, which the
// declarations have settled.
std::string settings_for(const Options& options) {
  return std::string(", pg_catalog.set_config('client_min_messages', 'warning', true), ") +
         "pg_catalog.set_config('ibeet.missing_keys', '" +
         (options.allows_missing_keys ? "warning" : "error") + "', true)";
}

// For SQL text: whether neither these types, nor any inside them, is the extension's or a user's composite.
std::string are_clear(const std::string& types) {
  return R"(NOT EXISTS (
    WITH RECURSIVE inside AS (
      SELECT t.* FROM pg_catalog.pg_type t WHERE t.oid OPERATOR(pg_catalog.=) ANY ()" +
         types + R"()
      UNION ALL SELECT t.* FROM pg_catalog.pg_type t, inside i
      WHERE t.oid OPERATOR(pg_catalog.=) ANY (ARRAY[i.typbasetype, i.typelem]))
    SELECT FROM inside WHERE pg_catalog.starts_with(typname, 'ibeet_') OR typtype OPERATOR(pg_catalog.=) 'c'))";
}

constexpr const char* kColumns = R"(, typname
  FROM pg_catalog.pg_attribute JOIN pg_catalog.pg_type own ON own.oid OPERATOR(pg_catalog.=) atttypid
  WHERE attrelid OPERATOR(pg_catalog.=) pg_catalog.to_regclass($1)::pg_catalog.oid
    AND attnum OPERATOR(pg_catalog.>) 0 AND NOT attisdropped
  ORDER BY attnum)";

constexpr const char* kResultTypes = R"(ARRAY(
  SELECT prorettype UNION ALL
  SELECT id FROM ROWS FROM (pg_catalog.unnest(proallargtypes), pg_catalog.unnest(proargmodes)) a (id, mode)
  WHERE mode OPERATOR(pg_catalog.=) ANY ('{o,b,t}')))";

client::Fields fields_in(const Node& object) {
  client::Fields fields;
  for (const Node& field : object.fields) {
    if (field.name == "columns") continue;
    if (field.items.empty() && !field.text.empty()) fields.add(field.name, field.text);
    for (const Node& item : field.items) fields.add(field.name, item.text);
  }
  return fields;
}

void refuse_if_rotating(const plan::Table& table, const client::Declaration& declared) {
  for (const client::Fields& column : declared.columns) {
    if (column.all("tag_keys").size() <= 1) continue;
    declare::refuse(table,
                    "its column \"" + column.one("name") +
                        "\" is under two tag keys, so counts would be short. First finish \"ibeet rotate\"");
  }
}

Cell cell_of(const Result& result, size_t column) {
  return result.rows.empty() ? std::nullopt : result.rows[0].at(column);
}

// Quoted. `also` is more for the SELECT list.
std::string extension_schema(const Ask& ask, const std::string& also) {
  const Result found = ask("SELECT nspname, extversion" + also + kExtension, {});
  if (found.rows.empty()) throw Refusal("42704", "the database lacks the extension ibeet");
  const Cell version = cell_of(found, 1);
  if (version == "1.0" || version == "1.1") throw Refusal("55000", declare::kNeedsUpdate);
  return identifier(cell_of(found, 0).value_or(""));
}

std::string stored_declaration(const Ask& ask, const std::string& function, const plan::Table& table,
                               const std::string& sql_name) {
  const Result found = ask("SELECT id, " + function + "(id) FROM pg_catalog.to_regclass($1) id", {sql_name});
  const Cell declaration = cell_of(found, 1);
  if (!declaration) declare::refuse_undeclared(table, cell_of(found, 0).has_value());
  return *declaration;
}

}  // namespace

size_t TagHash::operator()(const Tag& tag) const noexcept {
  size_t hash = 0;
  std::memcpy(&hash, tag.digest.data(), sizeof hash);
  return hash;
}

Tag Knowledge::stand_in() const {
  Tag spare{};
  spare.digest.back() = tag_key ? 1 : 0;
  return spare;
}

const TagNames& Knowledge::names_of(const plan::Column& column) {
  const std::lock_guard lock(mutex);
  if (const auto known = names.find(&column); known != names.end()) return known->second;
  TagNames made(column.values.size());
  for (const plan::Value& value : column.values) made.emplace(tag(value.text), value.text);
  return names[&column] = std::move(made);
}

std::string Catalog::qualified(std::string_view name) {
  if (schema_.empty()) schema_ = extension_schema(ask_, settings_for(knowledge_.options));
  return schema_ + '.' + std::string(name);
}

void Catalog::verify(const plan::Table& table, const std::string& sql_name) try {
  if (std::ranges::count(verified_, sql_name) != 0) return;
  const std::string json = stored_declaration(ask_, qualified("ibeet_declaration"), table, sql_name);
  const std::lock_guard lock(knowledge_.mutex);
  std::string& agreed = knowledge_.agreed_declarations[&table];
  if (agreed.empty() || agreed != json) {
    const client::Declaration declared = declaration_in(json);
    declare::require_agreement(table, declared, {.tag_key = knowledge_.key()});
    refuse_if_rotating(table, declared);
    agreed = json;
  }
  verified_.push_back(sql_name);
} catch (const declare::Disagreement& disagreement) {
  throw Refusal("55000", knowledge_.plan.path.filename().string() + ", line " +
                             std::to_string(disagreement.line()) + ": " + disagreement.what());
}

std::string Catalog::authority_of(const plan::Table& table) {
  verify(table, table.sql_name());
  const std::lock_guard lock(knowledge_.mutex);
  const client::Texts ids = declaration_in(knowledge_.agreed_declarations[&table]).table.all("authorities");
  if (ids.size() != 1) return "NULL";
  return "(SELECT name FROM " + qualified("ibeet_authorities") + " WHERE id = pg_catalog.decode(" +
         literal(ids.begin()->c_str()) + ", 'hex'))";
}

bool Catalog::gives_clear_rows(const std::string& function) {
  return cell_of(ask_("SELECT pg_catalog.bool_and(" + are_clear(kResultTypes) +
                          ") FROM pg_catalog.pg_proc WHERE proname OPERATOR(pg_catalog.=) $1",
                      {function}),
                 0) == "t";
}

const std::optional<std::vector<Catalog::Column>>& Catalog::columns_of(const std::string& sql_name) {
  if (const auto known = columns_.find(sql_name); known != columns_.end()) return known->second;
  std::optional<std::vector<Column>> columns;
  for (const Row& row : ask_("SELECT attname, " + are_clear("ARRAY[atttypid]") + kColumns, {sql_name}).rows) {
    if (!columns) columns.emplace();
    columns->push_back({row.at(0).value_or(""), row.at(1) == "t", row.at(2).value_or("")});
  }
  return columns_[sql_name] = std::move(columns);
}

client::Declaration declaration_in(const std::string& json) {
  const Node whole = read_json(json);
  client::Declaration declared{fields_in(whole), {}};
  for (const Node& column : whole["columns"].items) declared.columns.push_back(fields_in(column));
  return declared;
}

std::string identifier(std::string_view name) {
  std::string text = "\"";
  for (const char c : name) {
    if (c != '\0') text.append(c == '"' ? 2 : 1, c);
  }
  return text + '"';
}

// It reads the same whatever standard_conforming_strings is.
std::string literal(std::string_view text) {
  std::string spelled = "E'";
  for (const char c : text) spelled.append(c == '\'' || c == '\\' ? 2 : 1, c);
  return spelled + '\'';
}

std::string joined(const std::vector<std::string>& parts, std::string_view separator) {
  std::string whole;
  for (const std::string& part : parts) whole.append(&part == parts.data() ? "" : separator).append(part);
  return whole;
}

}  // namespace ibeet::sql
