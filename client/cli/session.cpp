#include "session.h"

#include "io.h"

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

Connection::Connection(const std::string& settings)
    : connection_(settings), listener_(connection_, pass_on) {}

Session::Session(const Arguments& arguments)
    : connection_(connection_string(arguments)), database_(read_committed(transaction_)) {}

}  // namespace ibeet::cli
