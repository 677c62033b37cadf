// A rewritten statement's finished rows, one at a time.
#pragma once

#include <cstdio>
#include <exception>

#include "connect/server.h"

namespace ibeet::connect {

// A column, as the protocol describes one.
struct Field {
  std::string name;
  Oid type = 0;
  int size = -1;
  int modifier = -1;
  Oid table = 0;
  int column = 0;
};

// Those of the statement, from the server's description of what was sent.
std::vector<Field> fields_of(const sql::Statement& statement, const PGresult* description);

// What to send with a statement that was rewritten from these. It never has one that must stay here.
std::vector<Parameter> parameters_for(const sql::Statement& statement, const std::vector<Parameter>& given);

void copy_row(const PGresult* result, int index, sql::Row& row);

class Rows {
 public:
  // Sends the statement, and waits for the start of the answer. Only one that is as it was written may ask
  // for binary cells. The server must outlive this.
  Rows(Server& server, const sql::Statement& statement, const std::vector<Parameter>& given = {},
       bool wants_binary = false);
  Rows(const Rows&) = delete;
  Rows& operator=(const Rows&) = delete;
  // Cancels the rest.
  ~Rows();

  const std::vector<Field>& fields() const { return fields_; }
  // False after the last. Passing the same row again saves allocations.
  bool next(sql::Row& row);
  // For the handler of an exception that lost a row. From then on `next` throws it.
  void fail();

 private:
  friend class Server;

  // Moves the rest to an unnamed file, as the server sent it, so that another statement can run. Its
  // warnings and its error wait for the reader too, and are not that statement's.
  void park();
  bool keeps(const Report& warning);
  void write_parked(const sql::Row& row);
  bool receive(sql::Row& row);
  bool read_parked(sql::Row& row);
  bool is_coming() const { return server_.reader_ == this; }

  Server& server_;
  std::vector<Field> fields_;
  size_t width_ = 0;  // of the server's rows
  std::optional<sql::Finisher> finisher_;
  Server::Answer chunk_{nullptr, PQclear};
  int taken_ = 0;  // of its rows
  std::unique_ptr<FILE, int (*)(FILE*)> parked_{nullptr, std::fclose};
  bool is_parking_ = false;
  size_t parked_rows_ = 0;
  std::vector<Report> parked_warnings_;
  std::exception_ptr parked_error_;
  std::exception_ptr failure_;
};

}  // namespace ibeet::connect
