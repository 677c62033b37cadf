#include "ibeet/client/column_check.h"

#include <algorithm>
#include <functional>

#include "pqxx_adapter.h"

namespace ibeet::client {
namespace {

std::vector<ValueDescription> as_the_server_finds(const Database& database, const std::string& table,
                                                  const std::string& column) {
  std::vector<ValueDescription> found;
  for (const auto& row : execute(database.transaction(),
                                 "SELECT * FROM " + database.qualified("ibeet_describe_column") +
                                     "($1::pg_catalog.regclass, $2::pg_catalog.name)",
                                 table, column)) {
    found.push_back({row[0].as<bool>(),
                     row[1].is_null() ? std::nullopt : std::optional(static_cast<TagKeyId>(row[1].as<int>())),
                     row[2].c_str(), row[3].as<unsigned>()});
  }
  return found;
}

// For a view or a foreign table, and for release 1.0.
void for_each_selectable(const Database& database, const std::string& table, const std::string& column,
                         const std::function<void(CiphertextHead)>& visit) {
  const pqxx::result may_select =
      execute(database.transaction(),
              "SELECT pg_catalog.has_column_privilege($1::pg_catalog.text, $2::pg_catalog.text, 'SELECT')",
              table, column);
  if (!may_select[0][0].as<bool>()) return;
  const std::string name = database.quoted(column);
  const std::string heads = "SELECT pg_catalog.substr(" + name + "::pg_catalog.bytea, 1, " +
                            std::to_string(CiphertextHead::kSize) + ") FROM " + table + " WHERE " + name +
                            " IS NOT NULL LIMIT 100";
  for (const auto& row : execute(database.transaction(), heads)) visit(CiphertextHead(bytea_of(row[0])));
}

std::vector<std::optional<ScopeId>> scopes_that_the_server_finds(const Database& database,
                                                                 const std::string& table,
                                                                 const std::string& column) {
  std::vector<std::optional<ScopeId>> found;
  for (const auto& row : execute(database.transaction(),
                                 "SELECT " + database.qualified("ibeet_column_scopes") +
                                     "($1::pg_catalog.regclass, $2::pg_catalog.name)",
                                 table, column)) {
    std::optional<ScopeId>& scope = found.emplace_back();
    if (row[0].is_null()) continue;
    const Bytes id = bytea_of(row[0]);
    if (id.size() != sizeof(ScopeId)) throw Error(ErrorCode::malformed, "the server sent no scope id");
    std::ranges::copy(id, scope.emplace().begin());
  }
  return found;
}

}  // namespace

std::vector<ValueDescription> describe_column(const Database& database, const TableName& table,
                                              std::string_view column) {
  const std::string quoted = database.quoted(table);
  const std::string name(column);
  std::vector<ValueDescription> found;
  if (!database.needs_update()) found = as_the_server_finds(database, quoted, name);
  if (!found.empty()) return found;
  for_each_selectable(database, quoted, name, [&found](CiphertextHead head) {
    found.push_back({head.has_keyed_tag(), head.tag_key_id(), std::string(value_type_name(head.type())),
                     head.bucket_bits()});
  });
  return found;
}

std::vector<std::optional<ScopeId>> column_scopes(const Database& database, const TableName& table,
                                                  std::string_view column) {
  const std::string quoted = database.quoted(table);
  const std::string name(column);
  const std::string function =
      database.qualified("ibeet_column_scopes") + "(pg_catalog.regclass, pg_catalog.name)";
  if (execute(database.transaction(), "SELECT pg_catalog.to_regprocedure($1)", function)[0][0].is_null())
    return {};
  std::vector<std::optional<ScopeId>> found = scopes_that_the_server_finds(database, quoted, name);
  if (!found.empty()) return found;
  for_each_selectable(database, quoted, name, [&found](CiphertextHead head) {
    const std::optional<Label> label = head.label();
    found.push_back(label ? std::optional(label->scope) : std::nullopt);
  });
  return found;
}

Mismatch scope_mismatch(std::span<const std::optional<ScopeId>> stored, const EncryptOptions& options) {
  const auto ours = options.label ? std::optional(options.label->scope) : std::nullopt;
  if (stored.empty() || std::ranges::count(stored, ours) != 0) return Mismatch::none;
  if (!ours) return Mismatch::needs_label;
  return std::ranges::max(stored) ? Mismatch::other_scope : Mismatch::needs_no_label;
}

Mismatch mismatch(std::span<const ValueDescription> stored, const EncryptOptions& options) {
  if (stored.empty()) return Mismatch::none;
  const bool is_keyed = options.tag_key != nullptr;
  if (std::ranges::count(stored, is_keyed, &ValueDescription::has_keyed_tag) == 0)
    return is_keyed ? Mismatch::needs_no_tag_key : Mismatch::needs_tag_key;

  // Values that do not say are taken to be like those that do.
  const auto is_other = [stored](auto member, const auto& ours) {
    const auto says = [member](const ValueDescription& value) {
      return value.*member != std::decay_t<decltype(value.*member)>{};
    };
    return std::ranges::any_of(stored, says) && std::ranges::count(stored, ours, member) == 0;
  };
  if (is_keyed && is_other(&ValueDescription::tag_key_id, std::optional(options.tag_key->id())))
    return Mismatch::other_tag_key;
  const std::string type(value_type_name(options.type));
  return !type.empty() && is_other(&ValueDescription::type, type) ? Mismatch::other_type : Mismatch::none;
}

}  // namespace ibeet::client
