// The only two crossings between PostgreSQL and C++. An ereport is a longjmp, which must not skip a
// destructor; an exception must not unwind PostgreSQL's frames.
#pragma once

#include "glue/compat.h"

namespace ibeet::pg {

// The standard leaves classes from I to Z to implementations.
inline constexpr int kWrongKeyState = MAKE_SQLSTATE('I', 'B', '0', '0', '1');
inline constexpr int kForgedState = MAKE_SQLSTATE('I', 'B', '0', '0', '2');
inline constexpr int kMissingCapsuleState = MAKE_SQLSTATE('I', 'B', '0', '0', '3');
inline constexpr int kStudyKeyState = MAKE_SQLSTATE('I', 'B', '0', '0', '4');
inline constexpr int kIncompleteReplicaState = MAKE_SQLSTATE('I', 'B', '0', '0', '5');
inline constexpr int kMissingKeysState = MAKE_SQLSTATE('I', 'B', '0', '0', '6');

// An error with a SQLSTATE and a hint of its own. An ibeet::Error gets those of its code.
struct SqlError {
  int sqlstate;
  std::string message;
  const char* hint = nullptr;
};

// A borrowed lambda.
class Action {
 public:
  template <class Lambda>
  explicit Action(const Lambda& lambda)
      : lambda_(&lambda), run_([](const void* erased) { (*static_cast<const Lambda*>(erased))(); }) {}
  void operator()() const { run_(lambda_); }

 private:
  const void* lambda_;
  void (*run_)(const void*);
};

void run_postgres(Action action);
// From PostgreSQL 16, an input function's caller may pass a place for the error, and go on.
void run_cpp(Action action, Node* soft_errors = nullptr);

// C++ calling PostgreSQL. The lambda must not throw, nor hold anything that has a destructor. An ereport
// continues as an exception that only `enter` may catch, since the transaction has to abort.
template <class Lambda>
auto call(const Lambda& lambda) {
  using Result = decltype(lambda());
  if constexpr (std::is_void_v<Result>) {
    run_postgres(Action(lambda));
  } else {
    static_assert(std::is_trivially_destructible_v<Result>);
    Result result{};
    run_postgres(Action([&] { result = lambda(); }));
    return result;
  }
}

// PostgreSQL calling C++. Any exception continues as an ereport, once every destructor has run.
template <class Lambda>
void enter(const Lambda& lambda) {
  run_cpp(Action(lambda));
}

void warn(const SqlError& warning);

// Whether `enter` raised this message, here or in a parallel worker.
bool is_our_error(const ErrorData& message);

// Lets the core library's long operations be cancelled.
void install_interrupt_check();

}  // namespace ibeet::pg

// Defines a SQL-callable function, whose body follows and sees `fcinfo`. The body must not throw.
#define IBEET_UNGUARDED_FUNCTION(name)      \
  extern "C" {                              \
  PGDLLEXPORT Datum name(PG_FUNCTION_ARGS); \
  PG_FUNCTION_INFO_V1(name);                \
  }                                         \
  Datum name(PG_FUNCTION_ARGS)

// The same, with the body run through `enter`.
#define IBEET_FUNCTION(name)                         \
  static Datum name##_body(FunctionCallInfo fcinfo); \
  IBEET_UNGUARDED_FUNCTION(name) {                   \
    Datum result = 0;                                \
    enter([&] { result = name##_body(fcinfo); });    \
    return result;                                   \
  }                                                  \
  static Datum name##_body([[maybe_unused]] FunctionCallInfo fcinfo)

// For a type's text input, so that pg_input_is_valid and COPY ... ON_ERROR ignore work.
#define IBEET_INPUT_FUNCTION(name)                                           \
  static Datum name##_body(FunctionCallInfo fcinfo);                         \
  IBEET_UNGUARDED_FUNCTION(name) {                                           \
    Datum result = 0;                                                        \
    run_cpp(Action([&] { result = name##_body(fcinfo); }), fcinfo->context); \
    return result;                                                           \
  }                                                                          \
  static Datum name##_body(FunctionCallInfo fcinfo)
