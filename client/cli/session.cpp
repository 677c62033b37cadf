#include "cli/session.h"

#include "cli/files/io.h"
#include "connect/studies.h"

namespace ibeet::cli {
namespace {

// libpqxx's own notices do not start with a level.
void pass_on(std::string_view message) noexcept try {
  if (message.find(":  ") < message.find('\n')) notice(printable(message));
} catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): libpq is between here and any handler
}

// Whatever the default is: a stricter level would only add failures to serialize.
pqxx::work& read_committed(pqxx::work& transaction) {
  transaction.exec("SET TRANSACTION ISOLATION LEVEL READ COMMITTED");
  return transaction;
}

}  // namespace

void use_studies(const client::Database& database, const std::vector<StudyKey>& keys) {
  const auto role = connect::use_each(
      keys, [&](const StudyKey& key) { return database.use_study(key); },
      [&](const char* sql, const std::string& name) {
        return !client::execute(database.transaction(), sql, name).empty();
      });
  if (role) database.transaction().exec("SET LOCAL ROLE " + database.quoted(*role));
}

Connection::Connection(const std::string& settings)
    : connection_(settings), listener_(connection_, pass_on) {}

Session::Session(const Arguments& arguments)
    : connection_(connection_string(arguments)), database_(read_committed(transaction_)) {}

}  // namespace ibeet::cli
