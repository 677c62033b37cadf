#include "connect/session.h"

#include <ctime>

namespace ibeet::connect {
namespace {

using sql::Refusal;
using Kind = Request::Kind;

constexpr std::chrono::milliseconds kLookInterval{50};

thread_local Session* current_session = nullptr;

// It is read for each row, where the exact clock would take a tenth of the time.
std::chrono::nanoseconds coarse_time() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
  return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
}

// Bytes that do not continue a character of UTF-8.
size_t characters_in(std::string_view text) {
  return std::ranges::count_if(text, [](char c) { return (c & 0xC0) != 0x80; });
}

}  // namespace

Report report_of(const std::exception& error, const char* severity) {
  const bool is_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
  Report report =
      report_of(severity, is_memory ? "53200" : "XX000", is_memory ? "out of memory" : error.what());
  if (const auto* refusal = dynamic_cast<const Refusal*>(&error)) {
    report.fields['C'] = refusal->sqlstate();
    if (!refusal->hint().empty()) report.fields['H'] = refusal->hint();
    if (refusal->position() > 0) report.fields['P'] = std::to_string(refusal->position());
  } else if (const auto* servers = dynamic_cast<const ServerError*>(&error)) {
    report = servers->report();
    report.fields['S'] = report.fields['V'] = severity;
  }
  return report;
}

Session::Session(Channel& channel, const Service& service, const Settings& settings,
                 std::atomic<bool>& is_canceled)
    : channel_(channel),
      service_(service),
      is_canceled_(is_canceled),
      shows_warnings_(settings.contains("application_name") && settings.at("application_name") == "psql"),
      server_(service.conninfo, service.study_keys, [this](const Report& report) { hear(report); }),
      transaction_(server_, settings),
      queries_(server_, transaction_, service.rewriter) {
  current_session = this;
  set_interrupt_check([] { current_session->check_interrupts(); });
}

Session::~Session() { set_interrupt_check(nullptr); }

void Session::serve() {
  become_ready();
  // After an error in the extended protocol, all is skipped until Sync.
  for (bool is_skipping = false;;) {
    const bool is_idle = channel_.is_drained();
    const char type = channel_.read_type();
    if (is_idle) is_canceled_ = false;  // as on a server, a request is dropped if nothing runs
    const Message message = read_message(type, channel_.read_body(kMaxMessageSize));
    if (type == 'X') return;
    if (is_skipping && type != 'S') continue;
    const bool is_last = type == 'S' || type == 'Q' || type == 'F';
    try {
      answer(message);
      if (is_last && transaction_.status() == Transaction::Status::idle) end_transaction(true);
    } catch (const Hangup&) {
      throw;
    } catch (const std::exception& error) {
      if (server_.is_lost()) throw;
      channel_.write('E', report_of(error, "ERROR"));
      is_skipping = true;
      fail();
    }
    if (is_last) {
      is_skipping = false;
      become_ready();
    }
  }
}

void Session::answer(const Message& message) {
  const std::string statement = message.statement.value_or("");
  const std::string portal = message.portal.value_or("");
  switch (message.type) {
    case 'Q':
      return run_text(message.text);
    case 'P':
      return prepare(message);
    case 'B':
      return bind(message);
    case 'D':
      if (message.statement) return describe_statement(prepared_named(statement));
      if (const Cursor* cursor = cursor_of(*portal_named(portal)))
        return write_fields(cursor->fields(), portal_named(portal)->formats);
      return channel_.write('n');
    case 'E':
      return execute(*portal_named(portal), std::max(message.most_rows, 0));
    case 'C':
      message.statement ? prepared_.erase(statement) : portals_.erase(portal);
      return channel_.write('3');
    case 'H':
      return channel_.flush();
    case 'F':
      throw read_only("the protocol's function calls");
    default:
      return;
  }
}

void Session::run_text(const std::string& text) {
  prepared_.erase("");
  portals_.erase("");
  const std::vector<sql::ParsedStatement> statements = sql::parse(text);
  if (statements.empty()) channel_.write('I');
  size_t bytes = 0;
  size_t characters = 0;
  for (const sql::ParsedStatement& statement : statements) {
    characters += characters_in(std::string_view(text).substr(bytes, statement.offset - bytes));
    bytes = statement.offset;
    Portal portal;
    portal.request = std::make_shared<Request>(request_of(text, statement, characters));
    if (portal.request->parameters_to_bind() > 0) throw Refusal("42P02", "the query has no parameters bound");
    if (const Cursor* cursor = cursor_of(portal)) write_fields(cursor->fields(), portal.formats);
    execute(portal, 0);
  }
}

void Session::prepare(const Message& message) {
  const std::string name = message.statement.value_or("");
  if (name.empty()) prepared_.erase(name);
  const std::vector<sql::ParsedStatement> statements = sql::parse(message.text);
  if (statements.size() > 1)
    throw Refusal("42601", "cannot insert multiple commands into a prepared statement");
  Request request;
  for (const sql::ParsedStatement& statement : statements)
    request = request_of(message.text, statement, characters_in(message.text.substr(0, statement.offset)));
  expect_runnable(request);
  std::vector<Oid> types = message.parameter_types;
  types.resize(std::max(types.size(), request.parameters_to_bind()));
  add_prepared(name, {std::make_shared<Request>(std::move(request)), std::move(types)});
  channel_.write('1');
}

void Session::bind(const Message& message) {
  const Prepared& prepared = prepared_named(message.statement.value_or(""));
  expect_runnable(*prepared.request);
  if (message.parameters.size() != prepared.types.size()) {
    throw Refusal("08P01", std::to_string(message.parameters.size()) +
                               " parameters were bound, but the statement has " +
                               std::to_string(prepared.types.size()));
  }
  auto portal = std::make_shared<Portal>();
  portal->request = prepared.request;
  portal->fields = prepared.fields;
  portal->formats = message.result_formats;
  for (size_t i = 0; i < prepared.types.size(); ++i)
    portal->parameters.push_back(
        {message.parameters[i], prepared.types[i], message.parameter_formats.is_binary(i)});
  add_portal(message.portal.value_or(""), std::move(portal));
  channel_.write('2');
}

void Session::describe_statement(const Prepared& prepared) {
  const Request& request = *prepared.request;
  expect_runnable(request);
  Description description{prepared.types, {}};
  const bool gives_rows =
      request.kind == Kind::select || request.kind == Kind::show || request.kind == Kind::execute;
  if (request.kind == Kind::execute) {
    description.fields = describe(executed_by(request)).fields;
  } else if (gives_rows || request.parameters_to_bind() > 0) {
    description = describe(prepared);
  }
  std::string body;
  put(body, static_cast<uint16_t>(description.parameter_types.size()));
  for (const Oid type : description.parameter_types) put(body, type);
  channel_.write('t', body);
  if (gives_rows) return write_fields(description.fields, {});
  if (request.kind != Kind::fetch) return channel_.write('n');
  write_fields(cursor_named(request.name).fields(), {});
}

void Session::write_fields(const std::vector<Field>& fields, const Formats& formats) {
  std::string body;
  put(body, static_cast<uint16_t>(fields.size()));
  for (size_t i = 0; i < fields.size(); ++i) {
    body += fields[i].name + '\0';
    put(body, fields[i].table);
    put(body, static_cast<int16_t>(fields[i].column));
    put(body, fields[i].type);
    put(body, static_cast<int16_t>(fields[i].size));
    put(body, fields[i].modifier);
    put(body, static_cast<int16_t>(formats.is_binary(i)));
  }
  channel_.write('T', body);
}

void Session::become_ready() {
  for (const auto& [name, value] : transaction_.reported()) {
    if (reported_.contains(name) && reported_[name] == value) continue;
    reported_[name] = value;
    channel_.write('S', std::string(name).append(1, '\0').append(value).append(1, '\0'));
  }
  channel_.write('Z', std::string(1, static_cast<char>(transaction_.status())));
  channel_.flush();
}

void Session::hear(const Report& report) {
  Report unplaced = report;
  unplaced.fields.erase('P');
  if (!shows_warnings_ && report['C'].starts_with("IB")) service_.warn(unplaced);
  channel_.write('N', unplaced);
}

// Now and then it also sends the rows so far, and sees whether the client still waits.
void Session::check_interrupts() {
  if (is_canceled_ && is_canceled_.exchange(false))
    throw Refusal("57014", "canceling statement due to user request");
  if (coarse_time() < next_look_) return;
  if (channel_.has_hung_up()) throw Hangup();
  channel_.flush();
  next_look_ = coarse_time() + kLookInterval;
}

}  // namespace ibeet::connect
