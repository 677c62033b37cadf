// A study's connection to the database, for reading. It is on libpq, since libpqxx streams only through COPY
// or a cursor: the one takes no parameters, and the other forbids parallel plans.
#pragma once

#include <libpq-fe.h>

#include <set>

#include "connect/report.h"
#include "ibeet/sql/rewriter.h"
#include "ibeet/study.h"

namespace ibeet::connect {

inline constexpr size_t kMaxWarnings = 1000;  // that are remembered of one statement

class Rows;

using Settings = std::map<std::string, std::string>;

// What the rewriter, its parser and the binary formats take for granted. DateStyle keeps its order of fields.
inline const Settings& fixed_settings() {
  static const Settings kFixed{
      {"standard_conforming_strings", "on"},   {"transform_null_equals", "off"}, {"array_nulls", "on"},
      {"default_transaction_read_only", "on"}, {"client_encoding", "UTF8"},      {"datestyle", "ISO"},
      {"intervalstyle", "postgres"},           {"bytea_output", "hex"},          {"extra_float_digits", "1"}};
  return kFixed;
}

struct Parameter {
  sql::Cell value;
  Oid type = 0;  // 0 leaves it to the server
  bool is_binary = false;
};

// While it waits for the server it calls poll_interrupts. It throws ServerError.
class Server {
 public:
  using Answer = std::unique_ptr<PGresult, decltype(&PQclear)>;
  // Gets each notice or warning once in a statement.
  using Hear = std::function<void(const Report&)>;

  // Connects, and tries the keys.
  Server(const std::string& conninfo, std::vector<StudyKey> keys, Hear hear);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server();

  // Call it before each statement. The first call begins a read-only transaction with the studies in use. A
  // later one undoes an error and all settings in it. Either way it takes one round trip.
  void begin(Settings settings = {}, const std::string& isolation = "read committed");
  // Rolls back, without waiting. Nothing is ever committed.
  void end();

  sql::Result ask(const std::string& text, const sql::Row& parameters = {});
  sql::Ask asker() {
    return [this](const std::string& text, const sql::Row& parameters) { return ask(text, parameters); };
  }
  // The types of the parameters and the columns of a statement, which is not run.
  Answer describe(const std::string& text, const std::vector<Oid>& types);

  bool is_lost() const { return PQstatus(connection_.get()) != CONNECTION_OK; }
  // Of a setting that the server reports of itself.
  sql::Cell reported(const char* name) const;
  std::string database() const { return PQdb(connection_.get()); }
  std::string user() const { return PQuser(connection_.get()); }

 private:
  friend class Rows;

  void try_keys();
  void set_locally(const Settings& settings);
  void send(const std::string& text, const std::vector<Parameter>& parameters = {},
            bool wants_binary = false);
  void send_key(const StudyKey& key);
  void check(int is_sent) const;
  bool wait() const;
  // Null after a statement's last. An error is thrown.
  Answer receive();
  // Reads all that is to come, and returns the last statement's answer.
  Answer receive_all();
  void make_way();
  void abandon() noexcept;

  std::unique_ptr<PGconn, decltype(&PQfinish)> connection_;
  std::vector<StudyKey> keys_;
  Hear hear_;
  std::vector<Report> unheard_;
  std::set<std::string> heard_;
  std::string use_key_;
  std::optional<std::string> role_;
  bool is_in_transaction_ = false;
  Rows* reader_ = nullptr;  // whose rows are still coming
};

}  // namespace ibeet::connect
