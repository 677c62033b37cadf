#include "declare/neighbours.h"

#include <algorithm>
#include <charconv>

#include "ibeet/client/types.h"
#include "src/locks.h"

namespace ibeet::declare {
namespace {

constexpr const char* kDeclaredTables = R"(
  SELECT tgrelid::pg_catalog.regclass FROM pg_catalog.pg_trigger WHERE tgparentid OPERATOR(pg_catalog.=) 0
    AND tgfoid OPERATOR(pg_catalog.=) $1::pg_catalog.regprocedure::pg_catalog.oid)";

constexpr const char* kDropped = "plan_dropped_";  // and then the scope's id

// A column's place, a space, and the digest of its meaning.
std::string use_by(const Fields& column, size_t place) {
  return std::to_string(place) + ' ' + column.one("plan_meaning");
}

bool has_same_meaning(const std::string& use, const DigestKey& key, const plan::Column& column) {
  ColumnDigests digests{&key, 0};
  std::from_chars(use.data(), use.data() + use.size(), digests.place);
  return use.ends_with(' ' + digests.of_meaning(column));
}

// All match keys serve one purpose, which their common scope names.
bool are_match_keys(const Fields& declared, const plan::Column& column) {
  return column.type == ValueType::match_key &&
         declared.all("types").contains(std::string(value_type_name(column.type)));
}

}  // namespace

Neighbours read_neighbours(const client::Database& database) {
  require_declarations(database);
  Neighbours neighbours;
  for (const auto& row : client::execute(database.transaction(), kDeclaredTables,
                                         database.qualified("ibeet_guard").append("()"))) {
    const std::string name = row[0].c_str();
    client::tentatively(database, [&] {
      if (auto declaration = declaration_of(database, name)) neighbours[name] = std::move(*declaration);
      return false;
    });
  }
  return neighbours;
}

void remember_dropped(Fields& table, const Fields& column, size_t place) {
  for (const std::string& scope : column.all("scopes")) {
    if (scope != client::spelled_scope("")) table.add(kDropped + scope, use_by(column, place));
  }
}

std::string rival_for_scope(const Neighbours& neighbours, const plan::Column& column, const Keys& keys) {
  if (column.is_clear || column.scope.empty()) return "";
  const std::string scope = client::spelled_scope(column.scope);
  std::string rival;
  for (const auto& [name, other] : neighbours) {
    if (!other.table.all("authorities").contains(to_hex(keys.params->authority()))) continue;
    Texts uses = other.table.all(kDropped + scope);
    for (size_t place = 0; place < other.columns.size(); ++place) {
      const Fields& theirs = other.columns[place];
      if (!theirs.all("scopes").contains(scope)) continue;
      if (are_match_keys(theirs, column)) return "";
      uses.insert(use_by(theirs, place));
    }
    if (uses.empty()) continue;
    const std::optional<DigestKey> key = DigestKey::find(other.table, keys.tag_key);
    for (const std::string& use : uses) {
      if (key && has_same_meaning(use, *key, column)) return "";
    }
    rival = name;
  }
  return rival;
}

void require_one_shift_key(const Neighbours& neighbours, const plan::Table& table, const Fields& declared) {
  const std::string ours = declared.one("plan_shift_key");
  const auto is_ours = [&declared](const std::string& id) {
    return declared.all("authorities").contains(id);
  };
  for (const auto& [name, other] : neighbours) {
    const std::string theirs = other.table.one("plan_shift_key");
    if (ours.empty() || theirs.empty() || theirs == ours) continue;
    if (std::ranges::any_of(other.table.all("authorities"), is_ours)) {
      refuse(table, "the dates of table " + name +
                        " are shifted by another shift key, so intervals between the two would be wrong");
    }
  }
}

}  // namespace ibeet::declare
