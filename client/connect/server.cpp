#include "connect/server.h"

#include <poll.h>

#include <array>
#include <chrono>
#include <utility>

#include "connect/rows.h"
#include "connect/studies.h"

namespace ibeet::connect {
namespace {

constexpr int kPollMilliseconds = 20;

Report report_in(const PGresult* result) {
  Report report;
  for (const char code : std::string_view("SVCMDHPpqWstcdnFLR")) {
    if (const char* text = PQresultErrorField(result, code)) report.fields[code] = text;
  }
  return report;
}

[[noreturn]] void throw_libpq_error(const char* sqlstate, std::string message) {
  while (message.ends_with('\n')) message.pop_back();
  throw ServerError(report_of("FATAL", sqlstate, message));
}

void cancel(PGconn* connection) {
  const std::unique_ptr<PGcancel, decltype(&PQfreeCancel)> request(PQgetCancel(connection), PQfreeCancel);
  std::array<char, 256> why{};
  if (request) PQcancel(request.get(), why.data(), why.size());
}

}  // namespace

Server::Server(const std::string& conninfo, std::vector<StudyKey> keys, Hear hear)
    : connection_(PQconnectdb(conninfo.c_str()), PQfinish), keys_(std::move(keys)), hear_(std::move(hear)) {
  if (is_lost()) throw_libpq_error("08001", PQerrorMessage(connection_.get()));
  // No exception may pass through libpq, so `hear` is called later.
  const auto keep = [](void* unheard, const PGresult* notice) noexcept {
    static_cast<std::vector<Report>*>(unheard)->push_back(report_in(notice));
  };
  PQsetNoticeReceiver(connection_.get(), keep, &unheard_);
  try_keys();
}

Server::~Server() { abandon(); }

void Server::try_keys() {
  ask("BEGIN READ ONLY, ISOLATION LEVEL READ COMMITTED");
  const sql::Result found =
      ask("SELECT extnamespace::pg_catalog.regnamespace, extversion FROM pg_catalog.pg_extension "
          "WHERE extname OPERATOR(pg_catalog.=) 'ibeet'");
  if (found.rows.empty()) {
    throw Error(ErrorCode::invalid_argument,
                "the ibeet extension is not in this database: run CREATE EXTENSION ibeet there");
  }
  if (found.rows[0][1] == "1.0" || found.rows[0][1] == "1.1") {
    throw Error(
        ErrorCode::unsupported,
        "a plan needs release 1.2 of the extension: have a superuser run ALTER EXTENSION ibeet UPDATE");
  }
  const std::string schema = found.rows[0][0].value_or("");
  use_key_ = "SELECT " + schema + ".ibeet_use_study_key($1::" + schema + ".ibeet_secret)";
  role_ = use_each(
      keys_,
      [this](const StudyKey& key) {
        send_key(key);
        return std::string(PQgetvalue(receive_all().get(), 0, 0));
      },
      [this](const char* text, const std::string& role) { return !ask(text, {role}).rows.empty(); });
  send("ROLLBACK");
}

void Server::begin(Settings settings, const std::string& isolation) {
  make_way();
  heard_.clear();
  const bool is_first = !std::exchange(is_in_transaction_, true);
  const bool has_failed = PQtransactionStatus(connection_.get()) == PQTRANS_INERROR;
  try {
    check(PQenterPipelineMode(connection_.get()));
    if (is_first) {
      // Without DEFERRABLE, what a reader saw is serializable only if it commits.
      send("BEGIN READ ONLY, DEFERRABLE, ISOLATION LEVEL " + isolation);
    } else {
      // Only then, since it lets go of the tables, and no snapshot keeps the rows of one that is truncated.
      if (has_failed) send("ROLLBACK TO ibeet");
      for (const char* text : {"RESET ALL", "RESET ROLE", "RELEASE ibeet"}) send(text);
    }
    send("SAVEPOINT ibeet");
    for (const StudyKey& key : keys_) send_key(key);
    settings.insert(fixed_settings().begin(), fixed_settings().end());
    if (role_) settings["role"] = *role_;
    set_locally(settings);
    check(PQpipelineSync(connection_.get()));
    receive_all();
  } catch (...) {
    if (is_first) end();
    throw;
  }
}

void Server::end() {
  if (!is_in_transaction_ || is_lost()) return;
  make_way();
  is_in_transaction_ = false;
  send("ROLLBACK");
}

sql::Result Server::ask(const std::string& text, const sql::Row& parameters) {
  std::vector<Parameter> untyped;
  for (const sql::Cell& value : parameters) untyped.push_back({value});
  make_way();
  send(text, untyped);
  const Answer answer = receive_all();
  sql::Result result{{}, std::vector<sql::Row>(PQntuples(answer.get()))};
  for (int i = 0; i < PQnfields(answer.get()); ++i) result.names.emplace_back(PQfname(answer.get(), i));
  for (int i = 0; i < PQntuples(answer.get()); ++i) copy_row(answer.get(), i, result.rows[i]);
  return result;
}

Server::Answer Server::describe(const std::string& text, const std::vector<Oid>& types) {
  make_way();
  check(PQenterPipelineMode(connection_.get()));
  check(PQsendPrepare(connection_.get(), "", text.c_str(), static_cast<int>(types.size()), types.data()));
  check(PQsendDescribePrepared(connection_.get(), ""));
  check(PQpipelineSync(connection_.get()));
  return receive_all();
}

sql::Cell Server::reported(const char* name) const {
  const char* value = PQparameterStatus(connection_.get(), name);
  return value != nullptr ? sql::Cell(value) : std::nullopt;
}

void Server::set_locally(const Settings& settings) {
  std::string text = "SELECT ";
  std::vector<Parameter> parameters;
  for (const auto& [name, value] : settings) {
    const size_t used = parameters.size();
    text += (used == 0 ? "" : ", ") + ("pg_catalog.set_config($" + std::to_string(used + 1)) + ", $" +
            std::to_string(used + 2) + ", true)";
    parameters.insert(parameters.end(), {{name}, {value}});
  }
  send(text, parameters);
}

void Server::send(const std::string& text, const std::vector<Parameter>& parameters, bool wants_binary) {
  std::vector<Oid> types;
  std::vector<const char*> values;
  std::vector<int> sizes;
  std::vector<int> formats;
  for (const Parameter& parameter : parameters) {
    types.push_back(parameter.type);
    values.push_back(parameter.value ? parameter.value->c_str() : nullptr);
    sizes.push_back(parameter.value ? static_cast<int>(parameter.value->size()) : 0);
    formats.push_back(parameter.is_binary ? 1 : 0);
  }
  check(PQsendQueryParams(connection_.get(), text.c_str(), static_cast<int>(types.size()), types.data(),
                          values.data(), sizes.data(), formats.data(), wants_binary ? 1 : 0));
}

// In binary, which the server logs as "(hidden)".
void Server::send_key(const StudyKey& key) {
  const char* bytes = reinterpret_cast<const char*>(key.expose_secret_bytes().data());
  const int size = static_cast<int>(key.expose_secret_bytes().size());
  const int is_binary = 1;
  check(PQsendQueryParams(connection_.get(), use_key_.c_str(), 1, nullptr, &bytes, &size, &is_binary, 0));
}

void Server::check(int is_sent) const {
  if (is_sent == 0) throw_libpq_error("08006", PQerrorMessage(connection_.get()));
}

// Waits a little. Whether PQgetResult would now return at once.
bool Server::wait() const {
  if (PQisBusy(connection_.get()) == 0) return true;
  pollfd socket{PQsocket(connection_.get()), POLLIN, 0};
  poll(&socket, 1, kPollMilliseconds);
  return PQconsumeInput(connection_.get()) == 0 || PQisBusy(connection_.get()) == 0;
}

Server::Answer Server::receive() {
  for (bool is_ready = false; !is_ready;) {
    poll_interrupts();
    is_ready = wait();
    for (const Report& report : std::exchange(unheard_, {})) {
      if (heard_.size() == kMaxWarnings) heard_.clear();
      if (!heard_.insert(report.text()).second) continue;
      if (reader_ == nullptr || !reader_->keeps(report)) hear_(report);
    }
  }
  Answer answer(PQgetResult(connection_.get()), PQclear);
  if (!answer) check(is_lost() ? 0 : 1);
  if (answer && PQresultStatus(answer.get()) == PGRES_FATAL_ERROR) {
    const Report report = report_in(answer.get());
    if (report['C'].empty()) throw_libpq_error("08006", PQresultErrorMessage(answer.get()));
    throw ServerError(report);
  }
  return answer;
}

Server::Answer Server::receive_all() try {
  Answer last(nullptr, PQclear);
  while (true) {
    Answer answer = receive();
    if (answer && PQresultStatus(answer.get()) == PGRES_PIPELINE_SYNC) {
      check(PQexitPipelineMode(connection_.get()));
    } else if (answer) {
      last = std::move(answer);
    } else if (PQpipelineStatus(connection_.get()) == PQ_PIPELINE_OFF) {
      return last;
    }
  }
} catch (...) {
  abandon();
  throw;
}

// Frees the connection of another statement's rows, or of the answer to a ROLLBACK.
void Server::make_way() {
  if (reader_ != nullptr) reader_->park();
  if (PQtransactionStatus(connection_.get()) == PQTRANS_ACTIVE) receive_all();
}

// Discards what is to come. A request to cancel costs the server a process, so it waits a moment first. It
// asks again, since a request that arrives before the statement does is lost.
void Server::abandon() noexcept {
  using Clock = std::chrono::steady_clock;
  reader_ = nullptr;
  Clock::time_point next_request = Clock::now() + std::chrono::milliseconds(kPollMilliseconds);
  while (!is_lost()) {
    if (wait()) {
      const Answer answer(PQgetResult(connection_.get()), PQclear);
      if (answer && PQresultStatus(answer.get()) == PGRES_PIPELINE_SYNC)
        PQexitPipelineMode(connection_.get());
      if (!answer && PQpipelineStatus(connection_.get()) == PQ_PIPELINE_OFF) break;
    }
    if (Clock::now() >= next_request) {
      cancel(connection_.get());
      next_request = Clock::now() + std::chrono::seconds(1);
    }
  }
  unheard_.clear();
}

}  // namespace ibeet::connect
