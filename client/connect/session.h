// One admitted client. session.cpp answers its messages, and statements.cpp does what they ask.
#pragma once

#include <atomic>

#include "connect/queries.h"
#include "connect/wire.h"

namespace ibeet::connect {

inline constexpr size_t kMaxPrepared = 10'000;
inline constexpr size_t kMaxPortals = 100;  // with the cursors

// What all sessions share.
struct Service {
  std::string conninfo;
  std::vector<StudyKey> study_keys;
  sql::Rewriter rewriter;
  // Gets each of the extension's warnings that the client may not show. Any thread may call it.
  Server::Hear warn;
};

// What a client is told of any exception.
Report report_of(const std::exception& error, const char* severity);

class Session {
 public:
  // Connects to the server. Another thread sets `is_canceled` to cancel a statement.
  Session(Channel& channel, const Service& service, const Settings& settings, std::atomic<bool>& is_canceled);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();

  // Until the client says goodbye. It throws what ends the connection.
  void serve();

 private:
  // Those that a statement first had. A driver goes on reading its rows by them.
  using FirstFields = std::optional<std::vector<Field>>;
  struct Prepared {
    std::shared_ptr<const Request> request;
    std::vector<Oid> types;
    std::shared_ptr<FirstFields> fields = std::make_shared<FirstFields>();
  };
  // A bound statement, or a declared cursor.
  struct Portal {
    std::shared_ptr<const Request> request;
    std::vector<Parameter> parameters;
    Formats formats;
    std::shared_ptr<FirstFields> fields;  // its statement's, if that is prepared
    std::unique_ptr<Cursor> cursor;       // once its query runs
    uint64_t rows_given = 0;
    size_t birth = 0;
  };

  void answer(const Message& message);
  void run_text(const std::string& text);
  void prepare(const Message& message);
  void bind(const Message& message);
  void describe_statement(const Prepared& prepared);
  void write_fields(const std::vector<Field>& fields, const Formats& formats);
  void become_ready();
  void hear(const Report& report);
  void check_interrupts();

  // Null if it gives no rows, as the protocol sees them.
  Cursor* cursor_of(Portal& portal);
  Cursor& cursor_named(const std::string& name);
  void execute(Portal& portal, uint64_t most_rows);
  void give_rows(Portal& portal, Cursor& cursor, uint64_t most_rows);
  std::string copy_out(const Portal& portal);
  std::string run(const Portal& portal);
  void declare(const Portal& portal);
  void prepare_query(const Request& request);
  // Turns an EXECUTE into the query that it names.
  void bind_arguments(Portal& portal) const;
  Description describe(const Prepared& prepared);
  static void expect_same(FirstFields& first, const std::vector<Field>& fields);
  void end_transaction(bool commits, bool chains = false);
  void fail();
  void expect_runnable(const Request& request) const;

  const Prepared& prepared_named(const std::string& name) const;
  const Prepared& executed_by(const Request& request) const;
  void add_prepared(const std::string& name, Prepared prepared);
  std::shared_ptr<Portal> portal_named(const std::string& name) const;
  void add_portal(const std::string& name, std::shared_ptr<Portal> portal);
  void drop_portals_since(size_t birth);

  Channel& channel_;
  const Service& service_;
  std::atomic<bool>& is_canceled_;
  bool shows_warnings_;
  Server server_;
  Transaction transaction_;
  Queries queries_;
  Settings reported_;
  std::map<std::string, Prepared> prepared_;
  std::map<std::string, std::shared_ptr<Portal>> portals_;
  size_t births_ = 0;
  size_t births_before_transaction_ = 0;
  std::chrono::nanoseconds next_look_{};
};

}  // namespace ibeet::connect
