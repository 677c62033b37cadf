#include "load/bucket_index.h"

#include "input/cells/text.h"
#include "src/bucket_index.h"
#include "src/locks.h"

namespace ibeet::load {
namespace {

constexpr const char* kIsOwnTable = R"(
  SELECT FROM pg_catalog.pg_class WHERE oid OPERATOR(pg_catalog.=) $1::pg_catalog.regclass::pg_catalog.oid
    AND relkind OPERATOR(pg_catalog.=) ANY ('{r, p}') AND pg_catalog.pg_has_role(relowner, 'USAGE'))";

void add_index(pqxx::connection& connection, const client::TableName& name, const std::string& column,
               const Notice& notice) {
  pqxx::work transaction(connection);
  transaction.exec("SET TRANSACTION ISOLATION LEVEL READ COMMITTED");
  const client::Database database(transaction);
  const std::string table = database.quoted(name);
  const auto has_index = [&] { return client::has_bucket_index(database, table, column); };
  if (has_index()) return;
  const std::string creation = client::bucket_index_creation(database, table, column);
  const bool is_made =
      !client::execute(transaction, kIsOwnTable, table).empty() && client::tentatively(database, [&] {
        // Unlike CREATE INDEX's own lock, only one load can have this one.
        transaction.exec("LOCK TABLE " + table + " IN SHARE ROW EXCLUSIVE MODE");
        if (has_index()) return false;
        transaction.exec(creation);
        return true;
      });
  if (!has_index())
    notice("the buckets of column \"" + column + "\" have no index; the table's owner can run " + creation);
  transaction.commit();
  if (!is_made) return;
  notice("made an index on the buckets of column \"" + column + "\", for ibeet_matches");
  // Outside a transaction, it locks one partition at a time.
  pqxx::nontransaction(connection).exec("ANALYZE " + table);
}

}  // namespace

void index_buckets(pqxx::connection& connection, const client::TableName& table,
                   const std::vector<Column>& columns, const Notice& notice) try {
  for (const Column& column : columns) {
    if (column.bucket_bits != 0) add_index(connection, table, column.name, notice);
  }
} catch (const std::exception& error) {
  notice("the rows are loaded, but indexing them failed: " + std::string(input::trim(error.what())));
}

}  // namespace ibeet::load
