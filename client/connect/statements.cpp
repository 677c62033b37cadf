#include "connect/binary.h"
#include "connect/session.h"

namespace ibeet::connect {
namespace {

using sql::Refusal;
using Kind = Request::Kind;
using Status = Transaction::Status;
using namespace std::string_view_literals;

constexpr std::string_view kBinaryCopyHeader = "PGCOPY\n\377\r\n\0\0\0\0\0\0\0\0\0"sv;

// The body of a DataRow, which is also a row of a binary COPY.
void put_row(std::string& body, const sql::Row& row, const Cursor& cursor, const Formats& formats) {
  put(body, static_cast<uint16_t>(row.size()));
  for (size_t i = 0; i < row.size(); ++i) {
    const sql::Cell& cell = row[i];
    if (cell && formats.is_binary(i) && !cursor.is_binary()) {
      put(body, to_binary(cursor.fields().at(i).type, *cell));
    } else {
      put(body, cell);
    }
  }
}

}  // namespace

Cursor* Session::cursor_of(Portal& portal) {
  expect_runnable(*portal.request);
  if (portal.request->kind == Kind::execute) bind_arguments(portal);
  const Request& request = *portal.request;
  Cursor* cursor = nullptr;
  if (request.kind == Kind::fetch) {
    cursor = &cursor_named(request.name);
  } else if (request.kind == Kind::select || request.kind == Kind::show) {
    const std::vector<bool>& are_binary = portal.formats.are_binary;
    const bool is_all_binary = !are_binary.empty() && std::ranges::count(are_binary, false) == 0;
    if (!portal.cursor) portal.cursor = queries_.open(request, portal.parameters, is_all_binary);
    cursor = portal.cursor.get();
    if (portal.fields) expect_same(*portal.fields, cursor->fields());
  }
  if (cursor != nullptr && !portal.formats.fits(cursor->fields().size()))
    throw Refusal("08P01", "the columns and their formats differ in number");
  return cursor;
}

Cursor& Session::cursor_named(const std::string& name) {
  const std::shared_ptr<Portal> portal = portal_named(name);
  Cursor* cursor = portal->request->kind == Kind::select ? cursor_of(*portal) : nullptr;
  if (cursor == nullptr || cursor->is_binary())
    throw Refusal("55000", "that portal cannot be used as a cursor");
  return *cursor;
}

// With 0, all rows.
void Session::execute(Portal& portal, uint64_t most_rows) {
  if (portal.request->kind == Kind::empty) return channel_.write('I');
  if (Cursor* cursor = cursor_of(portal)) return give_rows(portal, *cursor, most_rows);
  channel_.write('C', run(portal) + '\0');
}

void Session::give_rows(Portal& portal, Cursor& cursor, uint64_t most_rows) try {
  const Request& request = *portal.request;
  uint64_t count = 0;
  std::string body;
  for (sql::Row row; request.kind != Kind::fetch || portal.rows_given < request.count; ++count) {
    if (most_rows > 0 && count == most_rows) return channel_.write('s');
    if (!cursor.next(row)) break;
    ++portal.rows_given;
    body.clear();
    put_row(body, row, cursor, portal.formats);
    channel_.write('D', body);
  }
  const bool has_count = request.kind != Kind::show && request.query.explain.empty();
  channel_.write('C', request.tag + (has_count ? ' ' + std::to_string(count) : "") + '\0');
} catch (...) {
  cursor.fail();
  throw;
}

std::string Session::copy_out(const Portal& portal) {
  const CopyFormat& format = portal.request->format;
  const bool is_binary = format.kind == CopyFormat::Kind::binary;
  const std::unique_ptr<Cursor> cursor = queries_.open(*portal.request, portal.parameters, is_binary);
  sql::Row names;
  for (const Field& field : cursor->fields()) names.emplace_back(field.name);
  for (const sql::Cell& name : format.quoted) {
    if (std::ranges::count(names, name) == 0)
      throw Refusal("42703", "FORCE_QUOTE names a column that is not copied");
  }
  std::string body(1, static_cast<char>(is_binary));
  put(body, static_cast<uint16_t>(names.size()));
  for (size_t i = 0; i < names.size(); ++i) put(body, static_cast<uint16_t>(is_binary));
  channel_.write('H', body);
  if (format.has_header) channel_.write('d', format.line_of(names, nullptr));

  const Formats binary{{true}};
  uint64_t count = 0;
  body = is_binary ? kBinaryCopyHeader : "";  // drivers expect it in the first row's message
  for (sql::Row row; cursor->next(row); ++count, body.clear()) {
    if (is_binary) put_row(body, row, *cursor, binary);
    channel_.write('d', is_binary ? body : format.line_of(row, &names));
  }
  if (is_binary) channel_.write('d', body + "\377\377");
  channel_.write('c');
  return "COPY " + std::to_string(count);
}

// One that gives no rows. Returns its tag.
std::string Session::run(const Portal& portal) {
  const Request& request = *portal.request;
  const Status status = transaction_.status();
  switch (request.kind) {
    case Kind::copy:
      return copy_out(portal);
    case Kind::declare:
      declare(portal);
      break;
    case Kind::prepare:
      prepare_query(request);
      break;
    case Kind::move: {
      Cursor& cursor = cursor_named(request.name);
      uint64_t count = 0;
      for (sql::Row row; count < request.count && cursor.next(row);) ++count;
      return "MOVE " + std::to_string(count);
    }
    case Kind::close:
      if (request.name.empty()) {
        portals_.clear();
      } else {
        portal_named(request.name);
        portals_.erase(request.name);
      }
      break;
    case Kind::deallocate:
      if (!request.name.empty()) prepared_named(request.name);
      std::erase_if(prepared_,
                    [&](const auto& each) { return request.name.empty() || each.first == request.name; });
      break;
    case Kind::discard:
      if (status != Status::idle) throw Refusal("25001", "DISCARD ALL cannot run inside a transaction block");
      portals_.clear();
      prepared_.clear();
      transaction_.reset("", false);
      break;
    case Kind::begin:
      if (status != Status::idle)
        hear(report_of("WARNING", "25001", "there is already a transaction in progress"));
      transaction_.begin(request.isolation);
      break;
    case Kind::commit:
    case Kind::rollback:
      if (status == Status::idle) hear(report_of("WARNING", "25P01", "there is no transaction in progress"));
      end_transaction(request.kind == Kind::commit && status != Status::failed, request.chains);
      return status == Status::failed ? "ROLLBACK" : request.tag;
    case Kind::savepoint:
      transaction_.save(request.name, births_);
      break;
    case Kind::release:
      transaction_.release(request.name);
      break;
    case Kind::rollback_to:
      drop_portals_since(transaction_.roll_back_to(request.name));
      break;
    case Kind::set_transaction:
      transaction_.set_isolation(request.isolation);
      break;
    case Kind::set_characteristics:
      transaction_.set_default_isolation(request.isolation);
      break;
    case Kind::set:
      transaction_.set(request.name, request.query.text, request.is_local);
      break;
    case Kind::reset:
      transaction_.reset(request.name, request.is_local);
      break;
    default:
      throw std::logic_error("a statement with rows was run as one without");
  }
  return request.tag;
}

// No cursor is declared on the server, where it would forbid a parallel plan.
void Session::declare(const Portal& portal) {
  if (!portal.request->is_held && transaction_.status() == Status::idle)
    throw Refusal("25P01", "DECLARE CURSOR needs a transaction block");
  auto select = std::make_shared<Request>(*portal.request);
  select->kind = Kind::select;
  select->tag = "SELECT";
  auto declared = std::make_shared<Portal>();
  declared->request = select;
  declared->parameters = portal.parameters;
  add_portal(select->name, declared);
  cursor_of(*declared);
}

void Session::prepare_query(const Request& request) {
  auto select = std::make_shared<Request>(request);
  select->kind = Kind::select;
  select->tag = "SELECT";
  Prepared prepared{select, queries_.types_named(request.arguments)};
  prepared.types.resize(std::max(prepared.types.size(), request.query.parameter_count));
  prepared.types = describe(prepared).parameter_types;
  add_prepared(request.name, std::move(prepared));
}

void Session::bind_arguments(Portal& portal) const {
  const Prepared& prepared = executed_by(*portal.request);
  const sql::Row& values = portal.request->arguments;
  if (values.size() != prepared.types.size())
    throw Refusal("42601", "wrong number of parameters for the prepared statement");
  portal.parameters.clear();
  for (size_t i = 0; i < values.size(); ++i) portal.parameters.push_back({values[i], prepared.types[i]});
  portal.request = prepared.request;
  portal.fields = prepared.fields;
}

Description Session::describe(const Prepared& prepared) {
  Description description = queries_.describe(*prepared.request, prepared.types);
  expect_same(*prepared.fields, description.fields);
  return description;
}

void Session::expect_same(FirstFields& first, const std::vector<Field>& fields) {
  if (!first) first = fields;
  const auto are_same = [](const Field& a, const Field& b) { return a.name == b.name && a.type == b.type; };
  if (std::ranges::equal(*first, fields, are_same)) return;
  Report report = report_of("ERROR", "0A000", "cached plan must not change result type");
  report.fields['R'] = "RevalidateCachedQuery";  // by which drivers know to prepare it again
  throw ServerError(report);
}

void Session::end_transaction(bool commits, bool chains) {
  if (!commits) drop_portals_since(births_before_transaction_);
  std::erase_if(portals_,
                [](const auto& each) { return !each.second->cursor || !each.second->request->is_held; });
  transaction_.end(commits, chains);
  births_before_transaction_ = births_;
}

void Session::fail() {
  is_canceled_ = false;
  if (transaction_.status() == Status::idle) return end_transaction(false);
  transaction_.fail();
}

void Session::expect_runnable(const Request& request) const {
  const bool may_run = request.kind == Kind::commit || request.kind == Kind::rollback ||
                       request.kind == Kind::rollback_to || request.kind == Kind::empty;
  if (transaction_.status() == Status::failed && !may_run)
    throw Refusal("25P02", "current transaction is aborted, commands ignored until end of transaction block");
}

const Session::Prepared& Session::prepared_named(const std::string& name) const {
  if (!prepared_.contains(name)) throw Refusal("26000", "there is no prepared statement of that name");
  return prepared_.at(name);
}

const Session::Prepared& Session::executed_by(const Request& request) const {
  const Prepared& prepared = prepared_named(request.name);
  if (prepared.request->kind != Kind::select) throw Refusal("0A000", "EXECUTE runs only a query here");
  return prepared;
}

void Session::add_prepared(const std::string& name, Prepared prepared) {
  if (prepared_.contains(name)) throw Refusal("42P05", "a prepared statement of that name exists");
  if (prepared_.size() >= kMaxPrepared)
    throw Refusal("54000", "a connection has at most 10,000 prepared statements");
  prepared_.emplace(name, std::move(prepared));
}

std::shared_ptr<Session::Portal> Session::portal_named(const std::string& name) const {
  if (!portals_.contains(name)) throw Refusal("34000", "there is no cursor or portal of that name");
  return portals_.at(name);
}

void Session::add_portal(const std::string& name, std::shared_ptr<Portal> portal) {
  if (name.empty()) portals_.erase(name);
  if (portals_.contains(name)) throw Refusal("42P03", "a cursor or portal of that name exists");
  // The unnamed one is needed to close the others.
  if (!name.empty() && portals_.size() - portals_.count("") >= kMaxPortals)
    throw Refusal("54000", "a connection has at most 100 cursors and portals");
  portal->birth = ++births_;
  portals_[name] = std::move(portal);
}

void Session::drop_portals_since(size_t birth) {
  std::erase_if(portals_, [birth](const auto& each) { return each.second->birth > birth; });
}

}  // namespace ibeet::connect
