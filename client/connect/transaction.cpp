#include "connect/transaction.h"

#include <strings.h>

#include <utility>

namespace ibeet::connect {
namespace {

using sql::Refusal;

constexpr size_t kMaxSavepoints = 10'000;
constexpr const char* kDefaultIsolation = "default_transaction_isolation";

void check_name(const std::string& name) {
  static const std::set<std::string> kFree{"application_name",
                                           "client_min_messages",
                                           kDefaultIsolation,
                                           "default_transaction_deferrable",
                                           "idle_in_transaction_session_timeout",
                                           "jit",
                                           "lock_timeout",
                                           "max_parallel_workers_per_gather",
                                           "search_path",
                                           "statement_timeout",
                                           "timezone",
                                           "work_mem"};
  const bool is_planners = name.starts_with("enable_") && name.find('.') == std::string::npos;
  if (kFree.contains(name) || is_planners || fixed_settings().contains(name)) return;
  throw Refusal("42501", "this setting cannot be changed through ibeet connect",
                "Among those that can are search_path, TimeZone, statement_timeout and work_mem.");
}

// A driver may set a fixed one to what it is, or to what changes nothing that we rely on.
void check_value(const std::string& name, const std::string& value) {
  const auto fixed = fixed_settings().find(name);
  if (fixed == fixed_settings().end() || value.starts_with(fixed->second)) return;
  if (name == "extra_float_digits" && (value == "2" || value == "3")) return;
  throw Refusal("55P02", name + " must stay " + fixed->second + " through ibeet connect");
}

}  // namespace

Transaction::Transaction(Server& server, Settings settings) : server_(server) {
  // It asks for no conversion, as psql does in the C locale.
  if (settings.contains("client_encoding") && settings["client_encoding"] == "SQL_ASCII")
    settings.erase("client_encoding");
  server_.begin();
  for (const char* name :
       {"application_name", "client_encoding", "DateStyle", "default_transaction_read_only", "in_hot_standby",
        "integer_datetimes", "IntervalStyle", "is_superuser", "server_encoding", "server_version",
        "session_authorization", "standard_conforming_strings", "TimeZone"}) {
    if (const sql::Cell value = server_.reported(name)) servers_[name] = *value;
  }
  servers_isolation_ = checked_value(kDefaultIsolation);
  for (const auto& [name, value] : settings) {
    check_name(name);
    server_.begin({{name, value}});
    initial_[name] = checked_value(name);
  }
  server_.end();
  committed_ = initial_;
  state_ = {initial_, initial_};
}

Settings Transaction::reported() const {
  Settings reported = servers_;
  for (auto& [name, value] : reported) {
    for (const auto& [own_name, own_value] : state_.now) {
      if (strcasecmp(name.c_str(), own_name.c_str()) == 0) value = own_value;
    }
  }
  return reported;
}

void Transaction::enter(bool is_query) {
  if (isolation_.empty())
    isolation_ =
        committed_.contains(kDefaultIsolation) ? committed_.at(kDefaultIsolation) : servers_isolation_;
  if (!std::exchange(has_queried_, has_queried_ || is_query)) server_.end();
  server_.begin(state_.now, isolation_);
}

void Transaction::begin(const std::string& isolation) {
  status_ = Status::in_block;
  set_isolation(isolation);
}

void Transaction::set_isolation(const std::string& isolation) {
  if (isolation.empty() || isolation == isolation_) return;
  if (has_queried_) throw Refusal("25001", "the isolation level must be set before any query");
  isolation_ = isolation;
}

void Transaction::end(bool commits, bool chains) {
  if (chains) expect_block("AND CHAIN");
  status_ = chains ? Status::in_block : Status::idle;
  if (commits) committed_ = state_.after_commit;
  state_ = {committed_, committed_};
  savepoints_.clear();
  if (!chains) isolation_.clear();
  has_queried_ = false;
  server_.end();
}

void Transaction::save(const std::string& name, size_t mark) {
  expect_block("SAVEPOINT");
  if (savepoints_.size() == kMaxSavepoints)
    throw Refusal("54000", "a transaction has at most 10,000 savepoints");
  savepoints_.push_back({name, state_, mark});
}

void Transaction::release(const std::string& name) {
  expect_block("RELEASE SAVEPOINT");
  savepoints_.erase(find(name), savepoints_.end());
}

size_t Transaction::roll_back_to(const std::string& name) {
  expect_block("ROLLBACK TO SAVEPOINT");
  savepoints_.erase(find(name) + 1, savepoints_.end());
  state_ = savepoints_.back().state;
  status_ = Status::in_block;
  return savepoints_.back().mark;
}

// The server reads the value, and gives it back in the form that set_config takes.
void Transaction::set(const std::string& name, const std::string& text, bool is_local) {
  check_name(name);
  enter(false);
  server_.ask(text);
  const std::string value = checked_value(name);
  state_.now[name] = value;
  if (!is_local) state_.after_commit[name] = value;
}

void Transaction::set_default_isolation(const std::string& isolation) {
  if (!isolation.empty()) state_.now[kDefaultIsolation] = state_.after_commit[kDefaultIsolation] = isolation;
}

void Transaction::reset(const std::string& name, bool is_local) {
  if (!name.empty()) check_name(name);
  for (Settings* settings : {&state_.now, is_local ? &state_.now : &state_.after_commit}) {
    std::erase_if(*settings, [&name](const auto& setting) { return name.empty() || setting.first == name; });
    for (const auto& setting : initial_) settings->insert(setting);
  }
}

std::string Transaction::checked_value(const std::string& name) {
  std::string value =
      server_.ask("SELECT pg_catalog.current_setting($1)", {name}).rows.at(0).at(0).value_or("");
  check_value(name, value);
  return value;
}

void Transaction::expect_block(const char* statement) const {
  if (status_ == Status::idle) throw Refusal("25P01", statement + std::string(" needs a transaction block"));
}

std::vector<Transaction::Savepoint>::iterator Transaction::find(const std::string& name) {
  const auto found = std::ranges::find(savepoints_.rbegin(), savepoints_.rend(), name, &Savepoint::name);
  if (found == savepoints_.rend()) throw Refusal("3B001", "there is no savepoint of that name");
  return found.base() - 1;
}

}  // namespace ibeet::connect
