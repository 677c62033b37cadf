#include "log/log_filter.h"

#include "log/masking.h"
// After the standard library's headers.
#include "glue/guard.h"

namespace ibeet::pg {
namespace {

emit_log_hook_type next_hook = nullptr;

std::string_view or_empty(const char* text) { return text != nullptr ? text : ""; }

// In the log's order of levels, LOG stands between ERROR and FATAL.
int rank(int level) { return level == LOG || level == LOG_SERVER_ONLY ? 2 * ERROR + 1 : 2 * level; }

// What the server would write of a message.
struct Entry {
  explicit Entry(const ErrorData& data)
      : message(or_empty(data.message)),
        detail(or_empty(data.detail_log != nullptr ? data.detail_log : data.detail)),
        hint(or_empty(data.hint)),
        query(or_empty(data.internalquery)),
        context(data.hide_ctx ? "" : or_empty(data.context)),
        statement(data.hide_stmt || rank(data.elevel) < rank(log_min_error_statement)
                      ? ""
                      : or_empty(debug_query_string)) {}

  std::string_view message, detail, hint, query, context, statement;
};

MaskedSql masked(std::string_view sql) { return mask_constants(sql, !standard_conforming_strings); }

bool mentions(std::string_view text, std::initializer_list<std::string_view> names) {
  const auto is_same = [](char any_case, char lower) {
    return static_cast<char>(pg_ascii_tolower(any_case)) == lower;
  };
  return std::ranges::any_of(names, [&](std::string_view name) {
    return std::search(text.begin(), text.end(), name.begin(), name.end(), is_same) != text.end();
  });
}

// A mistake with our types, such as comparing a ciphertext to 'lupus', has its plaintext in the statement.
bool needs_masking(const ErrorData& data, const Entry& entry) {
  const auto& [message, detail, hint, query, context, statement] = entry;
  if (std::ranges::any_of(std::array{message, detail, hint, query, context, statement}, quotes_secret))
    return true;
  if (dumps_long_constant(detail)) return true;
  if (query.empty() && context.empty() && statement.empty()) return false;
  const auto passes_plaintext = [](std::string_view sql) {
    return mentions(sql, {"ibeet_"}) && masked(sql).passes_plaintext;
  };
  return is_our_error(data) || mentions(message, {"ibeet_ciphertext", "ibeet_tag"}) ||
         mentions(context, {"ibeet_encrypt", "ibeet_tag_of"}) || passes_plaintext(query) ||
         passes_plaintext(statement);
}

const char* label_of(int level) {
  if (level == LOG || level == LOG_SERVER_ONLY) return "";
  if (level >= ERROR) return level == ERROR ? "ERROR:  " : level == FATAL ? "FATAL:  " : "PANIC:  ";
  return level >= WARNING ? "WARNING:  " : level >= INFO ? "NOTICE:  " : "DEBUG:  ";
}

void log(int sqlstate, const char* label, const char* message, const char* detail = "",
         const char* hint = "") {
  call([&] {
    InterruptHoldoffCount = InterruptHoldoffCount + 1;  // a report ends by looking for interrupts
    // The callbacks would attach the unmasked query again.
    ErrorContextCallback* const context = std::exchange(error_context_stack, nullptr);
    ereport(LOG_SERVER_ONLY, errcode(sqlstate), errmsg_internal("%s%s", label, message),
            *detail != '\0' ? errdetail_internal("%s", detail) : 0, *hint != '\0' ? errhint("%s", hint) : 0,
            errhidestmt(true), errhidecontext(true));
    error_context_stack = context;
    InterruptHoldoffCount = InterruptHoldoffCount - 1;
  });
}

// The context quotes statements in a form that cannot be masked, so it is left out.
void log_masked(const ErrorData& data, const Entry& entry) {
  log(data.sqlerrcode, label_of(data.elevel), mask_secrets(entry.message).c_str(),
      mask_secrets(mask_dumped_constants(entry.detail)).c_str(), mask_secrets(entry.hint).c_str());
  if (!entry.query.empty()) log(data.sqlerrcode, "QUERY:  ", masked(entry.query).text.c_str());
  if (!entry.statement.empty()) log(data.sqlerrcode, "STATEMENT:  ", masked(entry.statement).text.c_str());
}

class Raised {
 public:
  explicit Raised(bool& flag) : flag_(&flag) { flag = true; }
  Raised(const Raised&) = delete;
  Raised& operator=(const Raised&) = delete;
  ~Raised() { *flag_ = false; }

 private:
  bool* flag_;
};

// A hook may turn a message off, and change nothing else. So the masked one is a new message, which comes
// through here too.
void filter(ErrorData* data) {
  static bool is_replacing = false;
  if (!is_replacing) {
    enter([data] {
      const Raised guard(is_replacing);
      try {
        const Entry entry(*data);
        if (!needs_masking(*data, entry)) return;
        data->output_to_server = false;
        log_masked(*data, entry);
      } catch (const std::bad_alloc&) {
        data->output_to_server = false;
        log(data->sqlerrcode, label_of(data->elevel), "ibeet lacks the memory to mask this message");
      }
    });
  }
  if (next_hook != nullptr && data->output_to_server) next_hook(data);
}

}  // namespace

void install_log_filter() { next_hook = std::exchange(emit_log_hook, filter); }

}  // namespace ibeet::pg
