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
  std::string_view message{}, detail{}, hint{}, query{}, context{}, statement{};
};

Entry entry_of(const ErrorData& data) {
  const bool has_statement = !data.hide_stmt && rank(data.elevel) >= rank(log_min_error_statement);
  return {.message = or_empty(data.message),
          .detail = or_empty(data.detail_log != nullptr ? data.detail_log : data.detail),
          .hint = or_empty(data.hint),
          .query = or_empty(data.internalquery),
          .context = data.hide_ctx ? "" : or_empty(data.context),
          .statement = has_statement ? or_empty(debug_query_string) : ""};
}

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

// Puts back a message, and the statement that is logged with it. The client gets them as they were.
class Borrowed {
 public:
  explicit Borrowed(ErrorData& data) : data_(&data), original_(data), statement_(debug_query_string) {}
  Borrowed(const Borrowed&) = delete;
  Borrowed& operator=(const Borrowed&) = delete;
  ~Borrowed() {
    *data_ = original_;
    debug_query_string = statement_;
  }

 private:
  ErrorData* data_;
  ErrorData original_;
  const char* statement_;
};

char* or_null(std::string_view text) { return text.empty() ? nullptr : const_cast<char*>(text.data()); }

// Has the server write the message that it is reporting, at its own level, with other texts. Each must end in
// a NUL. A message of our own could not have the level ERROR, since that would raise it.
void log_as(ErrorData& data, const Entry& entry) {
  const Borrowed borrowed(data);
  data.output_to_server = true;
  data.output_to_client = false;
  data.message = or_null(entry.message);
  data.detail = data.detail_log = or_null(entry.detail);
  data.hint = or_null(entry.hint);
  data.internalquery = or_null(entry.query);
  data.context = or_null(entry.context);
  data.cursorpos = data.internalpos = 0;  // they count in the unmasked text
  debug_query_string = or_null(entry.statement);
  call([] { EmitErrorReport(); });
}

// The context quotes statements in a form that cannot be masked, so it is left out.
void log_masked(ErrorData& data, const Entry& entry) {
  log_as(data, {.message = mask_secrets(entry.message),
                .detail = mask_secrets(mask_dumped_constants(entry.detail)),
                .hint = mask_secrets(entry.hint),
                .query = masked(entry.query).text,
                .statement = masked(entry.statement).text});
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

// A hook may turn a message off, and must leave the rest as it was. So the masked one is a report of its own,
// which comes through here too.
void filter(ErrorData* data) {
  static bool is_replacing = false;
  if (!is_replacing) {
    enter([data] {
      const Raised guard(is_replacing);
      try {
        const Entry entry = entry_of(*data);
        if (!needs_masking(*data, entry)) return;
        data->output_to_server = false;
        log_masked(*data, entry);
      } catch (const std::bad_alloc&) {
        data->output_to_server = false;
        log_as(*data, {.message = "ibeet lacks the memory to mask this message"});
      }
    });
  }
  if (next_hook != nullptr && data->output_to_server) next_hook(data);
}

}  // namespace

void install_log_filter() { next_hook = std::exchange(emit_log_hook, filter); }

}  // namespace ibeet::pg
