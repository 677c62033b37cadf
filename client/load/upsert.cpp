#include "load/upsert.h"

#include <algorithm>

#include "ibeet/client/types.h"

namespace ibeet::load {
namespace {

// A partition shares its root's turn.
constexpr const char* kTakeTurn = R"(
  SELECT pg_catalog.pg_advisory_xact_lock(pg_catalog.hashtextextended(pg_catalog.format('ibeet upserts %s',
    COALESCE(pg_catalog.pg_partition_root($1::pg_catalog.regclass), $1::pg_catalog.regclass)::pg_catalog.oid), 0)))";

std::string list_of(const std::vector<std::string>& names, const std::string& prefix = "") {
  std::string list;
  for (const std::string& name : names) list.append(list.empty() ? "" : ", ").append(prefix).append(name);
  return list;
}

// SQL: whether the row called `incoming` may replace the one called stored.
std::string keeps_owner(const std::string& owner, const std::string& incoming) {
  if (owner.empty()) return "true";
  return "(stored." + owner + " IS NULL OR stored." + owner + " OPERATOR(pg_catalog.=) " + incoming + '.' +
         owner + ") IS TRUE";
}

void check_columns(const Target& target, const Plan& plan, const std::set<std::string>& key) {
  if (key.empty()) throw std::runtime_error("--upsert needs a table with a primary key");
  if (!plan.primary_key.empty() && key != std::set(plan.primary_key.begin(), plan.primary_key.end()))
    throw std::runtime_error("the table has another primary key than the one that is given for --upsert");
  // The guard of a plan's table admits only its one identity.
  if (plan.identity_column ? plan.columns[*plan.identity_column].is_encrypted : !plan.deriver) {
    throw std::runtime_error(
        "--upsert needs the owner in a clear column, or it could replace another owner's row; delete the old "
        "rows, and load without it");
  }
  const std::vector<Column> columns = plan.all_columns();
  for (const std::string& name : key) {
    const auto column = std::ranges::find(columns, name, &Column::name);
    if (column == columns.end() || column->is_encrypted)
      throw std::runtime_error("--upsert needs column \"" + name +
                               "\" of the primary key from the file, in clear");
  }
  for (const std::string& name : target.encrypted_columns()) {
    if (std::ranges::count(columns, name, &Column::name) == 0) {
      throw std::runtime_error("--upsert would leave the old values of column \"" + name +
                               "\" in the new rows; load every encrypted column");
    }
  }
}

}  // namespace

Upsert::Upsert(const Target& target, const Plan& plan)
    : database_(target.database()),
      table_(database_.quoted(target.table())),
      staging_(database_.quoted(staging_table())) {
  const std::set<std::string> key = target.primary_key();
  check_columns(target, plan, key);
  for (const std::string& name : key) key_.push_back(database_.quoted(name));
  for (const Column& column : plan.all_columns()) columns_.push_back(database_.quoted(column.name));
  if (plan.identity_column) owner_ = columns_[*plan.identity_column];
  client::execute(database_.transaction(), "CREATE TEMPORARY TABLE " + staging_ +
                                               " WITH (toast_tuple_target = 8160) ON COMMIT DROP AS SELECT " +
                                               list_of(columns_) + ", 0::bigint AS " +
                                               database_.quoted(kLineColumn) + " FROM " + table_ +
                                               " WITH NO DATA");
}

void Upsert::check_file_keys() const {
  const std::string line = database_.quoted(kLineColumn);
  const std::string is_partial = "NOT (ROW(" + list_of(key_) + ") IS NOT NULL)";
  const pqxx::result found =
      client::execute(database_.transaction(),
                      "SELECT pg_catalog.min(" + line + "), pg_catalog.max(" + line + "), " + is_partial +
                          " FROM " + staging_ + " GROUP BY " + list_of(key_) + " HAVING " + is_partial +
                          " OR pg_catalog.count(*) OPERATOR(pg_catalog.>) 1 ORDER BY 1 LIMIT 1");
  if (found.empty()) return;
  const std::string first = found[0][0].c_str();
  if (found[0][2].as<bool>())
    throw Error(ErrorCode::invalid_argument, "line " + first + ": the primary key has an empty cell");
  throw Error(ErrorCode::invalid_argument, "lines " + first + " and " + found[0][1].c_str() +
                                               " have the same primary key; keep the row that is right");
}

size_t Upsert::count_replaced() const {
  const pqxx::result found =
      client::execute(database_.transaction(),
                      "SELECT pg_catalog.count(*), pg_catalog.min(file." + database_.quoted(kLineColumn) +
                          ") FILTER (WHERE NOT " + keeps_owner(owner_, "file") + ") FROM " + staging_ +
                          " AS file JOIN " + table_ + " AS stored ON ROW(" + list_of(key_, "file.") +
                          ") OPERATOR(pg_catalog.=) ROW(" + list_of(key_, "stored.") + ")");
  if (found[0][1].is_null()) return found[0][0].as<size_t>();
  throw Error(
      ErrorCode::invalid_argument,
      "line " + std::string(found[0][1].c_str()) +
          ": the table's row with this primary key has another owner; if that row is wrong, delete it first");
}

size_t Upsert::merge(size_t rows) const {
  pqxx::transaction_base& transaction = database_.transaction();
  client::execute(transaction, "ANALYZE " + staging_ + " (" + list_of(key_) + ")");
  check_file_keys();
  client::execute(transaction, kTakeTurn, table_);
  const size_t replaced = count_replaced();
  std::vector<std::string> changed;
  std::ranges::copy_if(columns_, std::back_inserter(changed),
                       [this](const std::string& name) { return std::ranges::count(key_, name) == 0; });
  const pqxx::result moved =
      client::execute(transaction, "INSERT INTO " + table_ + " AS stored (" + list_of(columns_) +
                                       ") OVERRIDING SYSTEM VALUE SELECT " + list_of(columns_) + " FROM " +
                                       staging_ + " ON CONFLICT (" + list_of(key_) + ") DO UPDATE SET (" +
                                       list_of(changed) + ") = ROW(" + list_of(changed, "excluded.") +
                                       ") WHERE " + keeps_owner(owner_, "excluded"));
  if (static_cast<size_t>(moved.affected_rows()) != rows)
    throw std::runtime_error(
        "a trigger, or another writer's row with the same key, kept some rows out; nothing is loaded");
  return replaced;
}

}  // namespace ibeet::load
