// A client's transaction and settings. They are kept here, and the server gets them anew for each statement.
// So no setting that one statement changes there outlasts it.
#pragma once

#include "connect/request.h"
#include "connect/server.h"

namespace ibeet::connect {

class Transaction {
 public:
  // As ReadyForQuery tells them.
  enum class Status : char { idle = 'I', in_block = 'T', failed = 'E' };

  // With the settings of the client's greeting, which it checks.
  Transaction(Server& server, Settings settings);

  Status status() const { return status_; }
  // Those that a server tells its client of.
  Settings reported() const;

  // Makes the server ready for a statement. The first query settles the snapshot, as SET and SHOW do not.
  void enter(bool is_query);
  void begin(const std::string& isolation);
  void set_isolation(const std::string& isolation);
  // Ends the block, or else the statements since the last end.
  void end(bool commits, bool chains = false);
  // After an error in a block.
  void fail() { status_ = Status::failed; }

  // `mark` is the caller's, who gets it back from `roll_back_to`.
  void save(const std::string& name, size_t mark);
  void release(const std::string& name);
  size_t roll_back_to(const std::string& name);

  // `text` is the SET statement.
  void set(const std::string& name, const std::string& text, bool is_local);
  void set_default_isolation(const std::string& isolation);
  // All, if the name is empty.
  void reset(const std::string& name, bool is_local);

 private:
  struct State {
    Settings now;
    Settings after_commit;
  };
  struct Savepoint {
    std::string name;
    State state;
    size_t mark;
  };

  std::string checked_value(const std::string& name);
  void expect_block(const char* statement) const;
  std::vector<Savepoint>::iterator find(const std::string& name);

  Server& server_;
  Settings servers_;  // what it reports with no setting of the client's
  std::string servers_isolation_;
  Settings initial_;
  Settings committed_;
  State state_;
  std::vector<Savepoint> savepoints_;
  Status status_ = Status::idle;
  std::string isolation_;  // empty until it is set or needed
  bool has_queried_ = false;
};

}  // namespace ibeet::connect
