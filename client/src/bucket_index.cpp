#include "bucket_index.h"

#include "ibeet/client/types.h"

namespace ibeet::client {
namespace {

constexpr const char* kHasBucketIndex = R"(
  SELECT FROM pg_catalog.pg_index, pg_catalog.pg_attribute, pg_catalog.pg_depend on_column, pg_catalog.pg_depend on_function
  WHERE (indrelid, attrelid, attname) OPERATOR(pg_catalog.=) ($1::pg_catalog.regclass::pg_catalog.oid, indrelid, $2::pg_catalog.name)
    AND (on_column.objid, on_column.refobjid, on_column.refobjsubid) OPERATOR(pg_catalog.=) (indexrelid, attrelid, attnum)
    AND (on_function.objid, on_function.refobjid) OPERATOR(pg_catalog.=) (indexrelid, $3::pg_catalog.regprocedure::pg_catalog.oid))";

}  // namespace

bool has_bucket_index(const Database& database, const std::string& table, const std::string& column) {
  const std::string function =
      database.qualified("ibeet_bucket") + '(' + database.qualified("ibeet_ciphertext") + ')';
  return !execute(database.transaction(), kHasBucketIndex, table, column, function).empty();
}

std::string bucket_index_creation(const Database& database, const std::string& table,
                                  const std::string& column) {
  return "CREATE INDEX ON " + table + " (" + database.qualified("ibeet_bucket") + '(' +
         database.quoted(column) + "))";
}

}  // namespace ibeet::client
