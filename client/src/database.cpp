// Every name and operator in the SQL here is qualified, so that no search_path can redirect a trapdoor.
#include "ibeet/client/database.h"

#include "array_parameter.h"
#include "pqxx_adapter.h"

namespace ibeet::client {
namespace {

// libpq ends a string at a NUL, which would silently name something else.
std::string whole(std::string_view text) {
  if (text.find('\0') != std::string_view::npos) {
    throw Error(ErrorCode::invalid_argument, "a name or a time cannot hold a NUL byte");
  }
  return std::string(text);
}

// Calls a function whose first argument is a trapdoor. `others` is the SQL of the rest, from $2.
template <class AnyTrapdoor, class... Others>
pqxx::result call_with(const Database& database, std::string_view function, const AnyTrapdoor& trapdoor,
                       const std::string& others, const Others&... values) {
  const char* type = std::same_as<AnyTrapdoor, Trapdoor> ? "ibeet_trapdoor" : "ibeet_value_trapdoor";
  const std::string hiding = database.needs_update() ? "" : database.qualified("ibeet_secret") + "::";
  return execute(database.transaction(),
                 "SELECT " + database.qualified(function) + "($1::" + hiding + database.qualified(type) +
                     ", " + others + ")",
                 hidden(trapdoor), values...);
}

template <class AnyTrapdoor>
void grant_with(const Database& database, const AnyTrapdoor& trapdoor, std::string_view role,
                std::string_view valid_until) {
  call_with(database, "ibeet_grant", trapdoor, "$2::pg_catalog.name, $3::pg_catalog.timestamptz", whole(role),
            whole(valid_until));
}

template <class AnyTrapdoor>
uint64_t revoke_with(const Database& database, const AnyTrapdoor& trapdoor, std::string_view role) {
  const pqxx::result result =
      call_with(database, "ibeet_revoke", trapdoor, "$2::pg_catalog.name", whole(role));
  return result[0][0].as<uint64_t>();
}

// The start of a call to a function that release 1.0 lacks.
std::string study_call(const Database& database, std::string_view function) {
  if (database.needs_update()) {
    throw Error(ErrorCode::unsupported,
                "this database has release 1.0 of the extension, without studies: have a superuser run ALTER "
                "EXTENSION ibeet UPDATE");
  }
  return database.qualified(function) + "(";
}

uint64_t key_study(const Database& database, std::string_view function, std::string_view role,
                   const StudyKey& key) {
  const std::string sql = "SELECT " + study_call(database, function) +
                          "$1::pg_catalog.name, $2::" + database.qualified("ibeet_secret") + ")";
  return execute(database.transaction(), sql, whole(role), hidden(key))[0][0].as<uint64_t>();
}

}  // namespace

Database::Database(pqxx::transaction_base& transaction) : transaction_(&transaction) {
  if (transaction.conn().get_client_encoding() != "UTF8") {
    throw Error(ErrorCode::invalid_argument,
                "the connection's client encoding must be UTF8: call set_client_encoding(\"UTF8\") on it");
  }
  const pqxx::result found =
      execute(transaction,
              "SELECT nspname, extversion FROM pg_catalog.pg_extension, pg_catalog.pg_namespace n "
              "WHERE extname OPERATOR(pg_catalog.=) 'ibeet' "
              "AND extnamespace OPERATOR(pg_catalog.=) n.oid");
  if (found.empty()) {
    throw Error(ErrorCode::invalid_argument,
                "the ibeet extension is not in this database: run CREATE EXTENSION ibeet there");
  }
  schema_ = quoted(found[0][0].c_str());
  needs_update_ = std::string_view(found[0][1].c_str()) == "1.0";
  has_limited_consent_ = !needs_update_ && std::string_view(found[0][1].c_str()) != "1.1";
}

std::string Database::qualified(std::string_view name) const { return schema_ + '.' + std::string(name); }

std::string Database::quoted(std::string_view identifier) const {
  return transaction_->quote_name(whole(identifier));
}

std::string Database::quoted(const TableName& table) const {
  return table.schema.empty() ? quoted(table.name) : quoted(table.schema) + '.' + quoted(table.name);
}

TableName Database::parse_table_name(std::string_view sql_name) const {
  const pqxx::result parts =
      execute(*transaction_, "SELECT pg_catalog.unnest(pg_catalog.parse_ident($1))", whole(sql_name));
  if (parts.size() == 1) return {"", parts[0][0].c_str()};
  if (parts.size() == 2) return {parts[0][0].c_str(), parts[1][0].c_str()};
  throw Error(ErrorCode::invalid_argument, "a table's name is TABLE or SCHEMA.TABLE");
}

std::optional<std::string> Database::authority_name(const Params& params) const {
  const pqxx::result found =
      execute(*transaction_,
              "SELECT name FROM " + qualified("ibeet_authorities") + " WHERE id OPERATOR(pg_catalog.=) $1",
              "\\x" + to_hex(params.authority()));
  if (found.empty()) return std::nullopt;
  return found[0][0].c_str();
}

void Database::add_authority(std::string_view name, const Params& params) const {
  execute(*transaction_,
          "SELECT " + qualified("ibeet_add_authority") +
              "($1::pg_catalog.text, $2::" + qualified("ibeet_params") + ")",
          whole(name), params);
}

void Database::add_capsules(std::span<const Capsule> capsules) const {
  const std::string sql = "SELECT pg_catalog.count(" + qualified("ibeet_add_capsule") +
                          "(capsule::" + qualified("ibeet_capsule") +
                          ")) FROM pg_catalog.unnest($1::pg_catalog.bytea[]) capsule";
  BinaryArray array;
  for (size_t i = 0; i < capsules.size(); ++i) {
    array.add(capsules[i].bytes());
    if (array.bytes().size() < kStatementBytes && i + 1 < capsules.size()) continue;
    execute(*transaction_, sql, binary(array.bytes()));
    array.clear();
  }
}

void Database::ensure_capsules(std::span<const Capsule> capsules) const {
  std::vector<CapsuleId> ids;
  for (const Capsule& capsule : capsules) ids.push_back(capsule.id());
  const std::vector<bool> is_held = hold_capsules(ids);
  std::vector<Capsule> lacking;
  for (size_t i = 0; i < capsules.size(); ++i) {
    if (!is_held.at(i)) lacking.push_back(capsules[i]);
  }
  add_capsules(lacking);
}

std::vector<bool> Database::hold_capsules(std::span<const CapsuleId> ids) const {
  if (ids.empty()) return {};
  BinaryArray array;
  for (const CapsuleId& id : ids) array.add(id);
  const std::string test = needs_update_ ? qualified("ibeet_get_capsule") + "(id) IS NOT NULL"
                                         : qualified("ibeet_hold_capsule") + "(id)";
  std::vector<bool> is_held;
  for (const auto& row :
       execute(*transaction_, "SELECT " + test + " FROM pg_catalog.unnest($1::pg_catalog.bytea[]) id",
               binary(array.bytes()))) {
    is_held.push_back(row[0].as<bool>());
  }
  return is_held;
}

std::vector<Capsule> Database::get_capsules(std::span<const CapsuleId> ids) const {
  BinaryArray array;
  for (const CapsuleId& id : ids) array.add(id);
  const pqxx::result rows = execute(
      *transaction_,
      "SELECT " + qualified("ibeet_get_capsule") + "(id) FROM pg_catalog.unnest($1::pg_catalog.bytea[]) id",
      binary(array.bytes()));
  std::vector<Capsule> capsules;
  for (const auto& row : rows) {
    if (!row[0].is_null()) capsules.push_back(row[0].as<Capsule>());
  }
  return capsules;
}

void Database::grant(const Trapdoor& trapdoor, std::string_view role, std::string_view valid_until) const {
  grant_with(*this, trapdoor, role, valid_until);
}

void Database::grant(const ValueTrapdoor& trapdoor, std::string_view role,
                     std::string_view valid_until) const {
  grant_with(*this, trapdoor, role, valid_until);
}

void Database::grant(std::span<const Trapdoor> trapdoors, std::string_view role,
                     std::string_view valid_until) const {
  if (needs_update_) {
    for (const Trapdoor& trapdoor : trapdoors) grant(trapdoor, role, valid_until);
    return;
  }
  // The server copies a parameter several times. Larger copies would each take fresh pages.
  constexpr size_t kGrantBytes = size_t{96} << 10;
  const std::string secret = qualified("ibeet_secret");
  const std::string sql = "SELECT " + qualified("ibeet_grant_all") + "($1::" + secret +
                          "[], $2::pg_catalog.name, $3::pg_catalog.timestamptz)";
  BinaryArray array(
      execute(*transaction_, "SELECT $1::pg_catalog.regtype::pg_catalog.oid", secret)[0][0].as<uint32_t>());
  for (size_t i = 0; i < trapdoors.size(); ++i) {
    array.add(trapdoors[i].expose_secret_bytes());
    if (array.bytes().size() < kGrantBytes && i + 1 < trapdoors.size()) continue;
    execute(*transaction_, sql, binary(array.bytes()), whole(role), whole(valid_until));
    array.clear();
  }
}

uint64_t Database::revoke(const Trapdoor& trapdoor, std::string_view role) const {
  return revoke_with(*this, trapdoor, role);
}

uint64_t Database::revoke(const ValueTrapdoor& trapdoor, std::string_view role) const {
  return revoke_with(*this, trapdoor, role);
}

bool Database::has_study(std::string_view role) const {
  const std::string sql =
      "SELECT FROM " + qualified("ibeet_studies") + " WHERE role OPERATOR(pg_catalog.=) $1::pg_catalog.name";
  return !needs_update_ && !execute(*transaction_, sql, whole(role)).empty();
}

std::string Database::use_study(const StudyKey& key) const {
  const std::string sql =
      "SELECT " + study_call(*this, "ibeet_use_study_key") + "$1::" + qualified("ibeet_secret") + ")";
  return execute(*transaction_, sql, hidden(key))[0][0].c_str();
}

uint64_t Database::create_study(std::string_view role, const StudyKey& key) const {
  return key_study(*this, "ibeet_create_study", role, key);
}

uint64_t Database::rekey_study(std::string_view role, const StudyKey& new_key) const {
  return key_study(*this, "ibeet_rekey_study", role, new_key);
}

Database::Openings Database::refresh_study(std::string_view role) const {
  const std::string sql =
      "SELECT * FROM " + study_call(*this, "ibeet_refresh_study") + "$1::pg_catalog.name)";
  const pqxx::result counts = execute(*transaction_, sql, whole(role));
  return {counts[0][0].as<uint64_t>(), counts[0][1].as<uint64_t>()};
}

uint64_t Database::close_study(std::string_view role) const {
  const std::string sql = "SELECT " + study_call(*this, "ibeet_close_study") + "$1::pg_catalog.name)";
  return execute(*transaction_, sql, whole(role))[0][0].as<uint64_t>();
}

}  // namespace ibeet::client
