#include "glue/guard.h"

namespace ibeet::pg {
namespace {

// The error itself stays on PostgreSQL's error stack, whole, until it is thrown again.
struct PendingPostgresError {};

// Outlives the exception, without allocating.
struct Report {
  void set(int state, const char* text, const char* remedy = nullptr) {
    sqlstate = state;
    strlcpy(message.data(), text, message.size());
    hint = remedy;
  }

  int sqlstate;
  std::array<char, 512> message;
  const char* hint;
};

void describe(const Error& error, Report& report) {
  const char* text = error.what();
  switch (error.code()) {
    case ErrorCode::malformed:
      return report.set(ERRCODE_INVALID_BINARY_REPRESENTATION, text);
    case ErrorCode::wrong_kind:
      return report.set(ERRCODE_DATATYPE_MISMATCH, text);
    case ErrorCode::unsupported:
      return report.set(ERRCODE_FEATURE_NOT_SUPPORTED, text);
    case ErrorCode::invalid_argument:
      return report.set(ERRCODE_INVALID_PARAMETER_VALUE, text);
    case ErrorCode::too_large:
      return report.set(ERRCODE_PROGRAM_LIMIT_EXCEEDED, text);
    case ErrorCode::wrong_key:
      return report.set(
          kWrongKeyState, text,
          "Pair each value with its own key or trapdoor. ibeet_try_hash_tag returns NULL instead.");
    case ErrorCode::forged:
      return report.set(kForgedState, text);
    case ErrorCode::missing_capsule:
      return report.set(
          kMissingCapsuleState, text,
          "Shared values need their capsules. To move values between databases, select them through "
          "ibeet_inline, or copy ibeet_data.capsules too.");
    case ErrorCode::system:
      break;
  }
  report.set(ERRCODE_SYSTEM_ERROR, text);
}

// A message carries the name of the function that raised it.
constexpr std::string_view kRaiser = "raise_ibeet_error";

void raise_ibeet_error(const Report& report, Node* soft_errors) {
  const bool is_bad_input = report.sqlstate != ERRCODE_OUT_OF_MEMORY &&
                            report.sqlstate != ERRCODE_SYSTEM_ERROR &&
                            report.sqlstate != ERRCODE_INTERNAL_ERROR;
  [[maybe_unused]] Node* const place = is_bad_input ? soft_errors : nullptr;
  errsave(place, errcode(report.sqlstate), errmsg_internal("%s", report.message.data()),
          report.hint != nullptr ? errhint("%s", report.hint) : 0);
}

}  // namespace

void run_postgres(Action action) {
  volatile bool failed = false;
  PG_TRY();
  { action(); }
  PG_CATCH();
  { failed = true; }
  PG_END_TRY();
  if (failed) throw PendingPostgresError{};
}

void run_cpp(Action action, Node* soft_errors) {
  ErrorContextCallback* const context = error_context_stack;
  Report report;
  bool is_pending = false;
  try {
    return action();
  } catch (const PendingPostgresError&) {
    is_pending = true;
  } catch (const SqlError& error) {
    report.set(error.sqlstate, error.message.c_str(), error.hint);
  } catch (const Error& error) {
    describe(error, report);
  } catch (const std::bad_alloc&) {
    report.set(ERRCODE_OUT_OF_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    report.set(ERRCODE_INTERNAL_ERROR, error.what());
  } catch (...) {
    report.set(ERRCODE_INTERNAL_ERROR, "unknown C++ exception in ibeet");
  }
  if (is_pending) PG_RE_THROW();
  raise_ibeet_error(report, soft_errors);
  error_context_stack = context;  // the error was soft, and the action may have hidden this
}

void warn(const SqlError& warning) {
  call([&warning] {
    ereport(WARNING, errcode(warning.sqlstate), errmsg_internal("%s", warning.message.c_str()),
            warning.hint != nullptr ? errhint("%s", warning.hint) : 0);
  });
}

bool is_our_error(const ErrorData& message) {
  return message.funcname != nullptr && message.funcname == kRaiser;
}

void install_interrupt_check() {
  set_interrupt_check([] {
    if (INTERRUPTS_PENDING_CONDITION()) call([] { CHECK_FOR_INTERRUPTS(); });
  });
}

}  // namespace ibeet::pg
