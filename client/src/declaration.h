// What the server keeps of a table. docs/declarations.md is the reference for the fields.
#pragma once

#include <map>
#include <set>

#include "ibeet/client/database.h"
#include "ibeet/label.h"

namespace ibeet::client {

using Texts = std::set<std::string>;

// A field that is absent has no texts.
struct Fields {
  const Texts& all(const std::string& key) const;
  // Empty if it is absent.
  std::string one(const std::string& key) const { return all(key).empty() ? "" : *all(key).begin(); }
  void set(const std::string& key, Texts texts);
  void add(const std::string& key, const std::string& text) { by_key[key].insert(text); }
  bool operator==(const Fields&) const = default;

  std::map<std::string, Texts> by_key;
};

struct Declaration {
  // Null if there is none.
  const Fields* column(std::string_view name) const;
  // Empty if it has no owner column.
  std::string owner() const;
  bool operator==(const Declaration&) const = default;

  Fields table;
  std::vector<Fields> columns;
};

inline bool is_encrypted(const Fields& column) { return !column.all("tag_keys").empty(); }
// What its values' identities have after the owner: "" or "/SCOPE".
Texts suffixes_of(const Fields& column);

inline std::string spelled(const TagKey* key) { return key != nullptr ? std::to_string(key->id()) : "none"; }
inline std::string spelled_scope(std::string_view name) {
  return name.empty() ? "none" : to_hex(scope_id(name));
}

std::string json_string(std::string_view text);

// In these, `table` is SQL text.

// Empty if it has none.
std::optional<Declaration> declaration_of(const Database& database, const std::string& table);
// Before reading a declaration in order to change it. It holds up no writer.
void take_turn_to_declare(const Database& database, const std::string& table);
void declare(const Database& database, const std::string& table, const Declaration& declaration);

struct StoredFault {
  std::string column;
  std::string kind;
  std::string description;  // completes "a value that ..."
  uint64_t values;
};

// What this declaration would refuse. It reads the whole table.
std::vector<StoredFault> faults_under(const Database& database, const std::string& table,
                                      const Declaration& declaration);

}  // namespace ibeet::client
