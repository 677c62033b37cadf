#include "connect/rows.h"

#include <fcntl.h>
#include <unistd.h>

#include <system_error>
#include <utility>

namespace ibeet::connect {
namespace {

constexpr int32_t kNull = -1;

// libpq spends more on a result than on a row. Since release 17 it can put several in one.
#ifdef LIBPQ_HAS_CHUNK_MODE
constexpr ExecStatusType kMoreRows = PGRES_TUPLES_CHUNK;
int ask_for_chunks(PGconn* connection) { return PQsetChunkedRowsMode(connection, 32); }
#else
constexpr ExecStatusType kMoreRows = PGRES_SINGLE_TUPLE;
int ask_for_chunks(PGconn* connection) { return PQsetSingleRowMode(connection); }
#endif

int size_of(sql::Type type) {
  using enum sql::Type;
  if (type == boolean) return 1;
  if (type == integer || type == date) return 4;
  return type == bigint || type == timestamp || type == timestamptz ? 8 : -1;
}

void check_file(bool is_done) {
  if (!is_done)
    throw std::system_error(errno, std::generic_category(), "cannot keep rows in a temporary file");
}

FILE* open_unnamed_file() {
  std::string path = std::filesystem::temp_directory_path() / "ibeet-rows-XXXXXX";
  const int descriptor = mkostemp(path.data(), O_CLOEXEC);
  check_file(descriptor >= 0);
  unlink(path.c_str());
  FILE* file = fdopen(descriptor, "w+");
  if (file == nullptr) close(descriptor);
  check_file(file != nullptr);
  return file;
}

}  // namespace

std::vector<Field> fields_of(const sql::Statement& statement, const PGresult* description) {
  const size_t sent = PQnfields(description);
  if (!statement.is_as_written && sent < statement.columns.size())
    throw std::runtime_error("the server sent fewer columns than the query has");
  std::vector<Field> fields(statement.is_as_written ? sent : statement.columns.size());
  for (int i = 0; i < static_cast<int>(fields.size()); ++i) {
    const sql::Column column =
        statement.is_as_written ? sql::Column{PQfname(description, i)} : statement.columns[i];
    if (column.type == sql::Type::servers) {
      fields[i] = {column.name,
                   PQftype(description, i),
                   PQfsize(description, i),
                   PQfmod(description, i),
                   PQftable(description, i),
                   PQftablecol(description, i)};
    } else {
      fields[i] = {column.name, static_cast<Oid>(column.type), size_of(column.type)};
    }
  }
  return fields;
}

std::vector<Parameter> parameters_for(const sql::Statement& statement, const std::vector<Parameter>& given) {
  std::vector<Parameter> sent;
  for (const auto& [source, tags] : statement.parameters) {
    if (source && statement.parameter_types.at(*source) != sql::Type::servers)
      throw std::logic_error("a parameter that must stay on this machine was about to be sent");
    sent.push_back(source ? given.at(*source) : Parameter{tags});
  }
  return sent;
}

void copy_row(const PGresult* result, int index, sql::Row& row) {
  row.resize(PQnfields(result));
  for (int i = 0; i < static_cast<int>(row.size()); ++i) {
    const int size = PQgetlength(result, index, i);
    if (size == 0 && PQgetisnull(result, index, i) != 0) {
      row[i].reset();
    } else {
      row[i] = std::string_view(PQgetvalue(result, index, i), size);
    }
  }
}

Rows::Rows(Server& server, const sql::Statement& statement, const std::vector<Parameter>& given,
           bool wants_binary)
    : server_(server) {
  if (!statement.is_as_written) finisher_.emplace(statement.finisher());
  server_.make_way();
  server_.send(statement.sql, parameters_for(statement, given), wants_binary);
  try {
    server_.check(ask_for_chunks(server_.connection_.get()));
    chunk_ = server_.receive();
    width_ = PQnfields(chunk_.get());
    fields_ = fields_of(statement, chunk_.get());
  } catch (...) {
    server_.abandon();
    throw;
  }
  server_.reader_ = this;
}

Rows::~Rows() {
  if (is_coming()) server_.abandon();
}

bool Rows::next(sql::Row& row) try {
  if (failure_) std::rethrow_exception(failure_);
  std::optional<sql::Row> finished;
  while (!finished && (receive(row) || read_parked(row))) {
    if (!finisher_) return true;
    finished = finisher_->add(std::move(row));
    row = {};
  }
  poll_interrupts();
  if (!finished && finisher_) finished = finisher_->next();
  if (finished) row = std::move(*finished);
  return finished.has_value();
} catch (...) {
  fail();
  throw;
}

void Rows::fail() {
  failure_ = std::current_exception();
  if (is_coming()) server_.abandon();
}

bool Rows::receive(sql::Row& row) {
  if (!is_coming()) return false;
  while (taken_ == PQntuples(chunk_.get()) && PQresultStatus(chunk_.get()) == kMoreRows) {
    chunk_.reset();
    chunk_ = server_.receive();
    taken_ = 0;
  }
  if (taken_ < PQntuples(chunk_.get())) {
    copy_row(chunk_.get(), taken_++, row);
    return true;
  }
  server_.reader_ = nullptr;
  server_.receive_all();
  return false;
}

void Rows::park() try {
  is_parking_ = true;
  try {
    for (sql::Row row; receive(row); ++parked_rows_) write_parked(row);
  } catch (const ServerError&) {
    server_.abandon();
    if (server_.is_lost()) throw;
    parked_error_ = std::current_exception();
  }
  if (parked_) check_file(std::fflush(parked_.get()) == 0 && std::fseek(parked_.get(), 0, SEEK_SET) == 0);
} catch (...) {
  fail();
  throw;
}

bool Rows::keeps(const Report& warning) {
  const bool is_kept = is_parking_ && parked_warnings_.size() < kMaxWarnings;
  if (is_kept) parked_warnings_.push_back(warning);
  return is_kept;
}

void Rows::write_parked(const sql::Row& row) {
  if (!parked_) parked_.reset(open_unnamed_file());
  for (const sql::Cell& cell : row) {
    const int32_t size = cell ? static_cast<int32_t>(cell->size()) : kNull;
    check_file(std::fwrite(&size, sizeof size, 1, parked_.get()) == 1);
    if (cell) check_file(std::fwrite(cell->data(), 1, size, parked_.get()) == cell->size());
  }
}

bool Rows::read_parked(sql::Row& row) {
  for (const Report& warning : std::exchange(parked_warnings_, {})) server_.hear_(warning);
  if (parked_rows_ == 0 && parked_error_) std::rethrow_exception(parked_error_);
  if (parked_rows_ == 0) return false;
  poll_interrupts();
  --parked_rows_;
  row.assign(width_, std::nullopt);
  for (sql::Cell& cell : row) {
    int32_t size = 0;
    check_file(std::fread(&size, sizeof size, 1, parked_.get()) == 1);
    if (size == kNull) continue;
    std::string& text = cell.emplace(size, '\0');
    check_file(std::fread(text.data(), 1, size, parked_.get()) == text.size());
  }
  return true;
}

}  // namespace ibeet::connect
