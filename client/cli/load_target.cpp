#include "load_target.h"

#include "ibeet/client/types.h"
#include "io.h"

namespace ibeet::cli {
namespace {

// Whether the column, seen through any domains, holds ciphertexts, dates, numbers or timestamps.
constexpr const char* kDescribeColumn = R"(
  WITH RECURSIVE types (id) AS (
    SELECT atttypid FROM pg_catalog.pg_attribute
    WHERE attrelid OPERATOR(pg_catalog.=) $1::pg_catalog.regclass::pg_catalog.oid
      AND attname OPERATOR(pg_catalog.=) $2::pg_catalog.name AND attnum OPERATOR(pg_catalog.>) 0
    UNION SELECT typbasetype FROM pg_catalog.pg_type JOIN types ON oid OPERATOR(pg_catalog.=) id
    WHERE typtype OPERATOR(pg_catalog.=) 'd')
  SELECT id OPERATOR(pg_catalog.=) $3::pg_catalog.regtype::pg_catalog.oid,
         id OPERATOR(pg_catalog.=) 'pg_catalog.date'::pg_catalog.regtype::pg_catalog.oid,
         typcategory OPERATOR(pg_catalog.=) 'N' AND typname OPERATOR(pg_catalog.<>) 'money',
         typname OPERATOR(pg_catalog.=) ANY ('{timestamp, timestamptz}')
  FROM types JOIN pg_catalog.pg_type ON oid OPERATOR(pg_catalog.=) id WHERE typtype OPERATOR(pg_catalog.<>) 'd')";

const char* sql_type(csv::ValueType type) {
  if (type == csv::ValueType::number) return "numeric";
  return type == csv::ValueType::date ? "pg_catalog.date" : "pg_catalog.text";
}

}  // namespace

struct LoadTarget::Session {
  explicit Session(const std::string& settings) : connection(settings) {}

  template <class... Parameters>
  pqxx::result run(const std::string& sql, const Parameters&... parameters) {
    return transaction.exec_params(sql, parameters...);
  }
  template <class... Parameters>
  bool is_true(const std::string& condition, const Parameters&... parameters) {
    return run("SELECT " + condition, parameters...)[0][0].template as<bool>();
  }

  pqxx::connection connection;
  pqxx::work transaction{connection};
  client::Database database{transaction};
};

LoadTarget::LoadTarget(const std::string& connection_string, const std::string& table)
    : session_(std::make_unique<Session>(connection_string)),
      table_(database().parse_table_name(table)),
      exists_(session_->is_true("pg_catalog.to_regclass($1) IS NOT NULL", database().quoted(table_))) {}

LoadTarget::~LoadTarget() = default;

const client::Database& LoadTarget::database() const { return session_->database; }

void LoadTarget::create(const std::vector<LoadColumn>& columns) const {
  std::string list;
  for (const LoadColumn& column : columns) {
    list.append(list.empty() ? "" : ", ").append(database().quoted(column.name)) += ' ';
    list += column.is_encrypted ? database().qualified("ibeet_ciphertext")
                                : sql_type(column.type.value_or(csv::ValueType::text));
  }
  session_->run("CREATE TABLE " + database().quoted(table_) + " (" + list + ")");
}

void LoadTarget::prepare_to_append(std::vector<LoadColumn>& columns, bool has_tag_key) const {
  for (LoadColumn& column : columns) {
    const pqxx::result found = session_->run(kDescribeColumn, database().quoted(table_), column.name,
                                             database().qualified("ibeet_ciphertext"));
    const std::string name = "column \"" + column.name + "\"";
    if (found.empty()) throw std::runtime_error("the table has no " + name + "; add it, or leave it out");
    if (found[0][0].as<bool>() != column.is_encrypted) {
      throw std::runtime_error(name +
                               (column.is_encrypted
                                    ? " of the table is not an ibeet_ciphertext, so it cannot be in --encrypt"
                                    : " of the table is encrypted, so it must be in --encrypt"));
    }
    if (column.is_encrypted) check_tag_kind(column.name, has_tag_key);
    if (!column.type && found[0][1].as<bool>()) column.type = csv::ValueType::date;
    if (!column.type && found[0][2].as<bool>()) column.type = csv::ValueType::number;
    if (!column.type && found[0][3].as<bool>()) column.type = csv::ValueType::timestamp;
  }
}

// A sample, and only if the role may read it.
void LoadTarget::check_tag_kind(const std::string& column, bool has_tag_key) const {
  const std::string table = database().quoted(table_);
  if (!session_->is_true(
          "pg_catalog.has_column_privilege($1::pg_catalog.text, $2::pg_catalog.text, 'SELECT')", table,
          column))
    return;
  const std::string name = database().quoted(column);
  const bool all_differ =
      session_->is_true(std::string("coalesce(pg_catalog.bool_and(") + (has_tag_key ? "NOT " : "") +
                        "fields.keyed_tag), false) FROM (SELECT " + name + " AS value FROM " + table +
                        " WHERE " + name + " IS NOT NULL LIMIT 100) AS sample, " +
                        database().qualified("ibeet_inspect") + "(sample.value) AS fields");
  if (!all_differ) return;
  throw std::runtime_error(
      "the values in column \"" + column + "\" have " + (has_tag_key ? "no tag key" : "a tag key") +
      ", so the new ones would never equal them; " + (has_tag_key ? "leave out" : "give") + " --tag-key");
}

void LoadTarget::register_authority(const Params& params, const std::string& preferred_name) const {
  const std::string by_id = to_hex(params.authority()).substr(0, 16);
  for (const std::string& name : {preferred_name.empty() ? by_id : preferred_name, by_id}) {
    session_->run("SAVEPOINT authority");
    try {
      if (database().authority_name(params)) return;
      database().add_authority(name, params);
      notice("registered the authority as \"" + name + "\"");
      return;
    } catch (const pqxx::unique_violation&) {
      session_->run("ROLLBACK TO authority");
    } catch (const pqxx::insufficient_privilege&) {
      session_->run("ROLLBACK TO authority");
      break;
    }
  }
  notice("this role could not register the authority; only ibeet_encrypt in SQL needs that");
}

void LoadTarget::commit() const { session_->transaction.commit(); }

}  // namespace ibeet::cli
