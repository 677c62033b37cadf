#pragma once

#include "common_options.h"
#include "ibeet/client/database.h"
#include "ibeet/client/types.h"

namespace ibeet::cli {

// One transaction in the database that --db names. Without `commit`, nothing stays.
class Session {
 public:
  explicit Session(const Arguments& arguments) : connection_(connection_string(arguments)) {}

  const client::Database& database() const { return database_; }
  void commit() { transaction_.commit(); }

 private:
  // Whatever the default is: a stricter level would only add failures to serialize.
  static pqxx::work& read_committed(pqxx::work& transaction) {
    transaction.exec("SET TRANSACTION ISOLATION LEVEL READ COMMITTED");
    return transaction;
  }

  pqxx::connection connection_;
  pqxx::work transaction_{connection_};
  client::Database database_{read_committed(transaction_)};
};

}  // namespace ibeet::cli
