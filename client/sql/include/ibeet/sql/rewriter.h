// Ordinary SQL on a plan's tables, for a server that only compares tags. docs/queries.md says what works.
// This library has no connection of its own; ibeet/client/query.h joins it to libpqxx.
#pragma once

#include <functional>
#include <memory>

#include "ibeet/error.h"
#include "ibeet/plan/plan.h"
#include "ibeet/tag.h"

namespace ibeet::sql {

inline constexpr size_t kMaxStatementSize = size_t{4} << 20;
inline constexpr size_t kMaxTagsInTest = 100'000;
inline constexpr size_t kMaxTagsInStatement = 1'000'000;

// In PostgreSQL's text form, with ISO dates. Empty for NULL.
using Cell = std::optional<std::string>;
using Row = std::vector<Cell>;

struct Result {
  std::vector<std::string> names;
  std::vector<Row> rows;
};

// Runs one statement with these parameters, which are untyped text, in the transaction of the query.
using Ask = std::function<Result(const std::string& sql, const Row& parameters)>;

// Its message quotes no constant.
class Refusal : public Error {
 public:
  Refusal(const char* sqlstate, const std::string& message, std::string hint = {}, size_t position = 0)
      : Error(ErrorCode::invalid_argument, message),
        sqlstate_(sqlstate),
        hint_(std::make_shared<std::string>(std::move(hint))),
        position_(position) {}

  const char* sqlstate() const noexcept { return sqlstate_; }
  // What would work. It may be empty.
  const std::string& hint() const noexcept { return *hint_; }
  // Of the expression, in characters from 1 as PostgreSQL counts them; or 0.
  size_t position() const noexcept { return position_; }

 private:
  const char* sqlstate_;
  std::shared_ptr<const std::string> hint_;
  size_t position_;
};

// Of the values that only the client knows. The numbers are PostgreSQL's.
enum class Type : uint32_t {
  servers = 0,  // whatever the server says
  boolean = 16,
  integer = 23,
  bigint = 20,
  text = 25,
  date = 1082,
  timestamp = 1114,
  timestamptz = 1184,
  numeric = 1700,
  // For parameters only.
  boolean_array = 1000,
  text_array = 1009,
  date_array = 1182,
  timestamp_array = 1115,
  timestamptz_array = 1185,
  numeric_array = 1231,
};

struct Column {
  std::string name;
  Type type = Type::servers;
};

struct Finishing;

// Turns the server's rows into the statement's, and does what tags cannot: sorting, LIMIT and arithmetic. It
// sorts more than 64 MiB in a temporary file that has no name.
class Finisher {
 public:
  explicit Finisher(std::shared_ptr<const Finishing> finishing);
  Finisher(Finisher&& other) noexcept;
  Finisher& operator=(Finisher&& other) noexcept;
  ~Finisher();

  // Gives the finished row, unless it must wait for the rest. Throws a Refusal for a tag that it cannot name.
  std::optional<Row> add(Row row);
  // After the last `add`: those that waited, in order.
  std::optional<Row> next();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

struct Statement {
  // One of the caller's, counted from 0, or else tags.
  struct Parameter {
    std::optional<size_t> source;
    std::string tags;
  };

  // For a statement that was rewritten from these.
  Row parameters_from(const Row& given) const;
  Finisher finisher() const { return Finisher(finishing); }

  std::string sql;
  std::vector<Parameter> parameters;
  // For each of the caller's. Where it is not `servers`, the value stays on this machine.
  std::vector<Type> parameter_types;
  // The server's result starts with these, under other names, and may have more. If the statement reads no
  // table of the plan, it is sent as it was written, and the server's result is the statement's.
  std::vector<Column> columns;
  bool is_as_written = false;
  std::shared_ptr<const Finishing> finishing;
};

struct Options {
  bool allows_missing_keys = false;  // then the error IB006 is a warning
  bool fails_if_withheld = false;    // then the warning IB007 is an error
};

struct Knowledge;

// Threads may share one. It keeps the tags of declared values, so keep it from one query to the next.
class Rewriter {
 public:
  Rewriter(plan::Plan plan, std::optional<TagKey> tag_key, Options options = {});

  // Takes one SELECT, TABLE or VALUES statement that changes nothing. It checks the plan against the
  // declarations of the tables, and sets ibeet.missing_keys and client_min_messages until the transaction
  // ends. Throws a Refusal, or what `ask` throws.
  Statement rewrite(std::string_view sql, const Row& parameters, const Ask& ask) const;
  // The same before the parameters are known: the server can describe the result, but must not run it.
  Statement describe(std::string_view sql, const Ask& ask) const;
  // Rewrites, runs and finishes, with the whole result in memory.
  Result run(std::string_view sql, const Row& parameters, const Ask& ask) const;

 private:
  std::shared_ptr<Knowledge> knowledge_;
};

}  // namespace ibeet::sql
