#include "declaration.h"

#include "ibeet/client/types.h"

namespace ibeet::client {
namespace {

// A row for each text: the column's place or else 0, the key, and the text.
constexpr const char* kTextsOfWhole = R"(,
  LATERAL (SELECT whole OPERATOR(pg_catalog.-) 'columns'::pg_catalog.text, 0 UNION ALL
           SELECT * FROM pg_catalog.jsonb_array_elements(whole OPERATOR(pg_catalog.->) 'columns') WITH ORDINALITY)
    AS part (fields, place),
  pg_catalog.jsonb_each(fields), pg_catalog.jsonb_path_query(value, 'lax $[*]') AS item
  ORDER BY place)";

void extend(std::string& list, const std::string& item) { list.append(list.empty() ? "" : ",").append(item); }

std::string members_of(const Fields& fields) {
  std::string members;
  for (const auto& [key, texts] : fields.by_key) {
    std::string items;
    for (const std::string& text : texts) extend(items, json_string(text));
    extend(members, json_string(key) + ":[" + items + ']');
  }
  return members;
}

std::string json_of(const Declaration& declaration) {
  std::string columns;
  for (const Fields& column : declaration.columns) extend(columns, '{' + members_of(column) + '}');
  std::string members = members_of(declaration.table);
  extend(members, "\"columns\":[" + columns + ']');
  return '{' + members + '}';
}

std::string call_with_declaration(const Database& database, std::string_view function) {
  return "SELECT * FROM " + database.qualified(function) + "($1::pg_catalog.regclass, $2::pg_catalog.jsonb)";
}

}  // namespace

std::string json_string(std::string_view text) {
  std::string json = "\"";
  for (const char c : text) {
    const std::array byte{static_cast<uint8_t>(c)};
    json += byte[0] < ' ' || c == '"' || c == '\\' ? "\\u00" + to_hex(byte) : std::string(1, c);
  }
  return json + '"';
}

std::optional<Declaration> declaration_of(const Database& database, const std::string& table) {
  if (!database.has_limited_consent()) return std::nullopt;
  const pqxx::result rows = execute(database.transaction(),
                                    "SELECT place, key, item OPERATOR(pg_catalog.#>>) '{}' FROM " +
                                        database.qualified("ibeet_declaration") +
                                        "($1::pg_catalog.regclass) AS whole" + kTextsOfWhole,
                                    table);
  if (rows.empty()) return std::nullopt;
  Declaration declaration;
  for (const auto& row : rows) {
    const auto place = row[0].as<size_t>();
    if (place > declaration.columns.size()) declaration.columns.emplace_back();
    (place == 0 ? declaration.table : declaration.columns.back()).add(row[1].c_str(), row[2].c_str());
  }
  return declaration;
}

void take_turn_to_declare(const Database& database, const std::string& table) {
  database.transaction().exec("LOCK TABLE ONLY " + table + " IN SHARE UPDATE EXCLUSIVE MODE");
}

void declare(const Database& database, const std::string& table, const Declaration& declaration) {
  execute(database.transaction(), call_with_declaration(database, "ibeet_declare"), table,
          json_of(declaration));
}

std::vector<StoredFault> faults_under(const Database& database, const std::string& table,
                                      const Declaration& declaration) {
  std::vector<StoredFault> faults;
  for (const auto& row : execute(database.transaction(), call_with_declaration(database, "ibeet_faults"),
                                 table, json_of(declaration)))
    faults.push_back({row[0].c_str(), row[1].c_str(), row[2].c_str(), row[3].as<uint64_t>()});
  return faults;
}

}  // namespace ibeet::client
