#include "ibeet/client/column_check.h"

#include <algorithm>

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

std::vector<ValueDescription> as_a_query_finds(const Database& database, const std::string& table,
                                               const std::string& column) {
  const std::string name = database.quoted(column);
  const std::string heads = "SELECT pg_catalog.substr(" + name + "::pg_catalog.bytea, 1, " +
                            std::to_string(CiphertextHead::kSize) + ") FROM " + table + " WHERE " + name +
                            " IS NOT NULL LIMIT 100";
  std::vector<ValueDescription> found;
  for (const auto& row : execute(database.transaction(), heads)) {
    const Bytes bytes = bytea_of(row[0]);
    const CiphertextHead head(bytes);
    found.push_back({head.has_keyed_tag(), head.tag_key_id(), std::string(value_type_name(head.type())),
                     head.bucket_bits()});
  }
  return found;
}

}  // namespace

std::vector<ValueDescription> describe_column(const Database& database, const TableName& table,
                                              std::string_view column) {
  const std::string quoted = database.quoted(table);
  const std::string name(column);
  if (!database.needs_update()) {
    std::vector<ValueDescription> found = as_the_server_finds(database, quoted, name);
    if (!found.empty()) return found;
  }
  const pqxx::result may_select =
      execute(database.transaction(),
              "SELECT pg_catalog.has_column_privilege($1::pg_catalog.text, $2::pg_catalog.text, 'SELECT')",
              quoted, name);
  return may_select[0][0].as<bool>() ? as_a_query_finds(database, quoted, name)
                                     : std::vector<ValueDescription>();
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
