#include "pqxx_adapter.h"

#if PQXX_VERSION_MAJOR < 7
#include <pqxx/tablewriter>
#endif

namespace ibeet::client {

#if IBEET_PQXX_RELEASE < 710

struct NoticeListener::Handler : pqxx::errorhandler {
  Handler(pqxx::connection& connection, void (*listener)(std::string_view))
      : errorhandler(connection), hear(listener) {}

  bool operator()(const char* message) noexcept override {
    hear(message);
    return true;
  }

  void (*hear)(std::string_view);
};

#else

struct NoticeListener::Handler {
  Handler(pqxx::connection& heard, void (*hear)(std::string_view)) : connection(&heard) {
    heard.set_notice_handler([hear](pqxx::zview message) { hear(message); });
  }
  Handler(const Handler&) = delete;
  Handler& operator=(const Handler&) = delete;
  ~Handler() { connection->set_notice_handler(nullptr); }

  pqxx::connection* connection;
};

#endif

NoticeListener::NoticeListener(pqxx::connection& connection, void (*hear)(std::string_view))
    : handler_(std::make_unique<Handler>(connection, hear)) {}
NoticeListener::~NoticeListener() = default;

#if PQXX_VERSION_MAJOR < 7

pqxx::result execute_with_texts(pqxx::transaction_base& transaction, const std::string& sql,
                                const std::vector<std::string>& parameters) {
  return transaction.exec_params(sql, pqxx::prepare::make_dynamic_params(parameters));
}

pqxx::result execute_with_cells(pqxx::transaction_base& transaction, const std::string& text,
                                const std::vector<std::optional<std::string>>& parameters) {
  std::vector<const char*> cells;
  cells.reserve(parameters.size());
  for (const std::optional<std::string>& cell : parameters) cells.push_back(cell ? cell->c_str() : nullptr);
  return transaction.exec_params(text, pqxx::prepare::make_dynamic_params(cells));
}

void CopyRows::clear() { lines_.clear(); }

void CopyRows::add_null() { add_verbatim("\\N"); }

void CopyRows::add_text(std::string_view text) {
  for (const char c : text) {
    if (c == '\\' || c == '\t' || c == '\n' || c == '\r') lines_ += '\\';
    lines_ += c == '\t' ? 't' : c == '\n' ? 'n' : c == '\r' ? 'r' : c;
  }
  lines_ += '\t';
}

void CopyRows::add_verbatim(std::string_view text) {
  lines_ += text;
  lines_ += '\t';
}

void CopyRows::end_row() { lines_.back() = '\n'; }

// Not stream_to, which in this release takes only tuples and escapes each byte of non-ASCII text.
void CopyRows::send(pqxx::transaction_base& transaction, const std::string& table,
                    const std::string& columns) const {
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
  pqxx::tablewriter copy(transaction, table + " (" + columns + ")");
#pragma GCC diagnostic pop
  // libpqxx copies what it is given twice, so hand it whole lines in pieces that stay in the cache.
  constexpr size_t kPieceSize = size_t{32} << 10;
  for (size_t start = 0; start < lines_.size();) {
    const size_t end = lines_.find('\n', std::min(start + kPieceSize, lines_.size() - 1)) + 1;
    copy.write_raw_line(lines_.substr(start, end - start));
    start = end;
  }
  copy.complete();
}

#else

pqxx::result execute_with_texts(pqxx::transaction_base& transaction, const std::string& sql,
                                const std::vector<std::string>& parameters) {
  pqxx::params all;
  all.append_multi(parameters);
  return execute(transaction, sql, all);
}

pqxx::result execute_with_cells(pqxx::transaction_base& transaction, const std::string& text,
                                const std::vector<std::optional<std::string>>& parameters) {
  pqxx::params all;
  all.append_multi(parameters);
  return execute(transaction, text, all);
}

void CopyRows::clear() { rows_.clear(); }

void CopyRows::add_null() { row_.emplace_back(); }

void CopyRows::add_text(std::string_view text) { row_.emplace_back(text); }

void CopyRows::add_verbatim(std::string_view text) { add_text(text); }

void CopyRows::end_row() { rows_.push_back(std::exchange(row_, {})); }

void CopyRows::send(pqxx::transaction_base& transaction, const std::string& table,
                    const std::string& columns) const {
  auto copy = pqxx::stream_to::raw_table(transaction, table, columns);
  for (const auto& row : rows_) copy.write_row(row);
  copy.complete();
}

#endif

}  // namespace ibeet::client
