#include "session.h"

#include "io.h"

namespace ibeet::cli {
namespace {

void pass_on(std::string_view message) noexcept try {
  notice(printable(message));
} catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): libpq is between here and any handler
}

// Whatever the default is: a stricter level would only add failures to serialize.
pqxx::work& read_committed(pqxx::work& transaction) {
  transaction.exec("SET TRANSACTION ISOLATION LEVEL READ COMMITTED");
  return transaction;
}

}  // namespace

#if PQXX_VERSION_MAJOR * 100 + PQXX_VERSION_MINOR < 710

struct Connection::Listener : pqxx::errorhandler {
  explicit Listener(pqxx::connection& connection) : errorhandler(connection) {}

  // libpqxx's own notices do not start with a level.
  bool operator()(const char* message) noexcept override {
    const std::string_view text = message;
    if (text.find(":  ") < text.find('\n')) pass_on(text);
    return true;
  }
};

#else

struct Connection::Listener {
  explicit Listener(pqxx::connection& connection) {
    connection.set_notice_handler([](pqxx::zview text) {
      if (text.find(":  ") < text.find('\n')) pass_on(text);
    });
  }
};

#endif

Connection::Connection(const std::string& settings)
    : connection_(settings), listener_(std::make_unique<Listener>(connection_)) {}

Connection::~Connection() = default;

Session::Session(const Arguments& arguments)
    : connection_(connection_string(arguments)), database_(read_committed(transaction_)) {}

}  // namespace ibeet::cli
