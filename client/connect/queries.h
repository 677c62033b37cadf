// The one way by which a client's query reaches the server: checked, and through the rewriter.
#pragma once

#include "connect/rows.h"
#include "connect/transaction.h"

namespace ibeet::connect {

struct Description {
  std::vector<Oid> parameter_types;
  std::vector<Field> fields;
};

// A query's rows. The position of any error is one in the client's text.
class Cursor {
 public:
  Cursor(Server& server, const sql::Statement& statement, const std::vector<Parameter>& parameters,
         bool is_binary)
      : rows_(server, statement, parameters, is_binary), is_binary_(is_binary) {}

  const std::vector<Field>& fields() const { return rows_.fields(); }
  // Whether the server gave the cells in binary.
  bool is_binary() const { return is_binary_; }
  bool next(sql::Row& row);
  void fail() { rows_.fail(); }

 private:
  Rows rows_;
  bool is_binary_;
};

class Queries {
 public:
  Queries(Server& server, Transaction& transaction, const sql::Rewriter& rewriter);

  std::vector<Oid> types_named(const sql::Row& names);
  // A type of 0 is left to be found.
  Description describe(const Request& request, std::vector<Oid> types);
  // Runs it. With `may_be_binary`, the server gives binary cells if none needs decoding.
  std::unique_ptr<Cursor> open(const Request& request, std::vector<Parameter> parameters, bool may_be_binary);

 private:
  void check_calls(const Query& query) const;
  sql::Statement rewrite(const Request& request, const sql::Row* values);

  Server& server_;
  Transaction& transaction_;
  const sql::Rewriter& rewriter_;
  std::map<std::string, bool> volatile_functions_;  // and whether one of that name can take one argument
};

}  // namespace ibeet::connect
