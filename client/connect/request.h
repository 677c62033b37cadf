// The kinds of statement that the proxy takes. Only a Query, a SHOW, a SET and names of types are ever sent
// on.
#pragma once

#include "connect/copy_format.h"
#include "sql/tree.h"

namespace ibeet::connect {

// One SELECT, which is for the rewriter.
struct Query {
  struct Call {
    std::string name;
    size_t byte;      // in `text`
    bool is_certain;  // `a.f` may be a column, or else f(a)
  };

  std::string text;
  std::optional<size_t> offset;  // the characters before it in the client's text, if it is from there
  std::string explain;           // what goes before the rewritten text
  std::vector<Call> calls;
  size_t parameter_count = 0;
};

struct Request {
  enum class Kind {
    empty,
    select,
    show,
    copy,
    declare,
    fetch,
    move,
    close,
    begin,
    commit,
    rollback,
    savepoint,
    release,
    rollback_to,
    set_transaction,
    set_characteristics,
    set,
    reset,
    prepare,
    execute,
    deallocate,
    discard,
  };

  size_t parameters_to_bind() const { return kind == Kind::prepare ? 0 : query.parameter_count; }

  Kind kind = Kind::empty;
  std::string tag;        // with which it completes
  Query query;            // select, copy, declare and prepare; and the text of show and set
  std::string name;       // of a cursor, a savepoint, a setting or a statement. Empty for ALL.
  std::string isolation;  // empty if it names none
  uint64_t count = 0;     // of rows to fetch or move
  bool is_local = false;  // SET LOCAL
  bool is_held = false;   // WITH HOLD
  bool chains = false;    // AND CHAIN
  CopyFormat format;
  sql::Row arguments;  // the names of PREPARE's types, or EXECUTE's values
};

// `offset` counts the characters before the statement. Throws a Refusal, with a position in `text`.
Request request_of(std::string_view text, const sql::ParsedStatement& statement, size_t offset);

// For a write, or what could lead to one.
sql::Refusal read_only(const std::string& what, size_t position = 0);

}  // namespace ibeet::connect
