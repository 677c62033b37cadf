#include "connect/queries.h"

#include "connect/binary.h"
#include "input/cells/text.h"

namespace ibeet::connect {
namespace {

using sql::Refusal;

// A read-only transaction still lets a function change settings, files and other sessions, or run SQL that
// the rewriter has not seen. Each such function is volatile. Those of PostgreSQL's that are named here are
// harmless.
constexpr const char* kVolatileFunctions = R"(
  SELECT proname, bool_or(pronargs > 0 AND pronargs - pronargdefaults <= 1) FROM pg_proc
  WHERE provolatile = 'v' AND 'internal'::regtype <> ALL (proargtypes::oid[])
    AND NOT (pronamespace = 'pg_catalog'::regnamespace AND proname IN (
      'array_sample', 'array_shuffle', 'clock_timestamp', 'gen_random_uuid', 'pg_database_size',
      'pg_indexes_size', 'pg_is_in_recovery', 'pg_partition_ancestors', 'pg_partition_tree', 'pg_relation_size',
      'pg_sleep', 'pg_table_size', 'pg_tablespace_size', 'pg_total_relation_size', 'random', 'random_normal',
      'timeofday'))
  GROUP BY 1)";

// `offset` is that of the text to which the position refers, if the client wrote it.
ServerError placed(const ServerError& error, std::optional<size_t> offset) {
  Report report = error.report();
  const auto position = report.fields.extract('P');
  if (position && offset)
    report.fields['P'] = std::to_string(*offset + std::strtoul(position.mapped().c_str(), nullptr, 10));
  return ServerError(report);
}

template <class Work>
auto sending(const Query& query, const sql::Statement& statement, const Work& work) try {
  return work();
} catch (const ServerError& error) {
  throw placed(error, statement.sql == query.text ? query.offset : std::nullopt);
}

// The values that a type has in common with others. They compare alike as text that is read as either.
Oid family_of(Oid type) {
  using namespace oid;
  if (element_of(type) != 0) type = element_of(type);
  if (type == kInt2 || type == kInt4 || type == kInt8 || type == kFloat4 || type == kFloat8) return kNumeric;
  return type == kVarchar || type == kName || type == kUuid ? kText : type;
}

// The rewriter sees only text, and would ignore a time zone, or take a number for a code.
void check_type(size_t index, Oid given, sql::Type wanted) {
  if (given == 0 || given == oid::kUnknown || wanted == sql::Type::servers) return;
  const Oid family = family_of(static_cast<Oid>(wanted));
  const bool is_array = element_of(static_cast<Oid>(wanted)) != 0;
  const bool is_alike = family_of(given) == family || family_of(given) == oid::kText ||
                        (family_of(given) == oid::kDate && family == oid::kTimestamp);
  if (is_alike && (is_array || element_of(given) == 0)) return;
  static const std::map<Oid, std::string> kNames{{oid::kBool, "a boolean"},
                                                 {oid::kNumeric, "a number"},
                                                 {oid::kText, "text"},
                                                 {oid::kDate, "a date"},
                                                 {oid::kTimestamp, "a timestamp without a zone"},
                                                 {oid::kTimestamptz, "a timestamp with a zone"}};
  throw Refusal("42804",
                "the parameter $" + std::to_string(index + 1) + " must be " +
                    (is_array ? "an array, each element " : "") + kNames.at(family),
                "Bind it as that type, or as text.");
}

// A float stands for the nearest value of its type, also when it is sent as text. 60.1 as a real is less.
sql::Cell value_in(const Parameter& parameter) {
  const auto& [value, type, is_binary] = parameter;
  if (value && is_binary) return from_binary(type, *value);
  const Oid scalar = element_of(type) != 0 ? element_of(type) : type;
  if (!value || (scalar != oid::kFloat4 && scalar != oid::kFloat8)) return value;
  try {
    return from_binary(type, to_binary(type, *value));
  } catch (const Refusal&) {
    return value;  // for the rewriter to judge
  }
}

sql::Type wanted_type(const sql::Statement& statement, size_t index) {
  return index < statement.parameter_types.size() ? statement.parameter_types[index] : sql::Type::servers;
}

}  // namespace

bool Cursor::next(sql::Row& row) try { return rows_.next(row); } catch (const ServerError& error) {
  throw placed(error, std::nullopt);
}

Queries::Queries(Server& server, Transaction& transaction, const sql::Rewriter& rewriter)
    : server_(server), transaction_(transaction), rewriter_(rewriter) {
  server_.begin({{"search_path", "pg_catalog, pg_temp"}});
  for (const sql::Row& row : server_.ask(kVolatileFunctions).rows)
    volatile_functions_[row.at(0).value_or("")] = row.at(1) == "t";
  server_.end();
}

std::vector<Oid> Queries::types_named(const sql::Row& names) {
  transaction_.enter(true);
  std::vector<Oid> types;
  for (const sql::Cell& name : names) {
    const sql::Result found = server_.ask("SELECT $1::pg_catalog.regtype::pg_catalog.oid", {name});
    types.push_back(static_cast<Oid>(std::stoul(found.rows.at(0).at(0).value_or(""))));
  }
  return types;
}

Description Queries::describe(const Request& request, std::vector<Oid> types) {
  const sql::Statement statement = rewrite(request, nullptr);
  std::vector<Parameter> given;
  given.reserve(types.size());
  for (const Oid type : types) given.push_back({std::nullopt, type});
  std::vector<Oid> sent_types;
  for (const Parameter& sent : parameters_for(statement, given)) sent_types.push_back(sent.type);
  const Server::Answer answer =
      sending(request.query, statement, [&] { return server_.describe(statement.sql, sent_types); });
  for (size_t i = 0; i < statement.parameters.size(); ++i) {
    if (const auto source = statement.parameters[i].source)
      types.at(*source) = PQparamtype(answer.get(), static_cast<int>(i));
  }
  for (size_t i = 0; i < types.size(); ++i) {
    check_type(i, types[i], wanted_type(statement, i));
    if (types[i] == 0) types[i] = static_cast<Oid>(wanted_type(statement, i));
    if (types[i] == 0) types[i] = oid::kText;
  }
  return {std::move(types), fields_of(statement, answer.get())};
}

std::unique_ptr<Cursor> Queries::open(const Request& request, std::vector<Parameter> parameters,
                                      bool may_be_binary) {
  if (std::ranges::any_of(parameters,
                          [](const Parameter& p) { return p.value && p.is_binary && p.type == 0; })) {
    std::vector<Oid> types;
    types.reserve(parameters.size());
    for (const Parameter& parameter : parameters) types.push_back(parameter.type);
    types = describe(request, types).parameter_types;
    for (size_t i = 0; i < types.size(); ++i) parameters[i].type = types[i];
  }
  // One that we cannot read is the server's to judge, unless it turns out that it must stay here.
  sql::Row values;
  std::map<size_t, Refusal> unread;
  for (const Parameter& parameter : parameters) {
    if (parameter.value && !parameter.is_binary && !input::is_text(*parameter.value))
      throw Refusal("22021", "a parameter is not UTF-8, or has a NUL");
    try {
      values.push_back(value_in(parameter));
    } catch (const Refusal& refusal) {
      unread.emplace(values.size(), refusal);
      values.emplace_back();
    }
  }
  values.resize(request.query.parameter_count);
  const sql::Statement statement = rewrite(request, &values);
  for (size_t i = 0; i < parameters.size(); ++i) {
    check_type(i, parameters[i].type, wanted_type(statement, i));
    if (unread.contains(i) && wanted_type(statement, i) != sql::Type::servers) throw unread.at(i);
  }
  return sending(request.query, statement, [&] {
    return std::make_unique<Cursor>(server_, statement, parameters, may_be_binary && statement.is_as_written);
  });
}

void Queries::check_calls(const Query& query) const {
  for (const auto& [name, byte, is_certain] : query.calls) {
    const auto found = volatile_functions_.find(name);
    if (found == volatile_functions_.end() || !(is_certain || found->second)) continue;
    throw Refusal("25006", "ibeet connect is for reading only, and refuses the volatile function " + name,
                  "A function of your own that changes nothing can be declared STABLE.",
                  sql::position_of(query.text, static_cast<int>(byte)));
  }
}

// Without values, it is only to be described.
sql::Statement Queries::rewrite(const Request& request, const sql::Row* values) try {
  const Query& query = request.query;
  check_calls(query);
  transaction_.enter(request.kind != Request::Kind::show);
  sql::Statement statement;
  if (request.kind == Request::Kind::show) {
    statement.sql = query.text;
  } else {
    statement = values != nullptr ? rewriter_.rewrite(query.text, *values, server_.asker())
                                  : rewriter_.describe(query.text, server_.asker());
  }
  statement.sql.insert(0, query.explain);
  if (request.kind == Request::Kind::show || !query.explain.empty()) statement.is_as_written = true;
  return statement;
} catch (const Refusal& refusal) {
  const std::optional<size_t>& offset = request.query.offset;
  throw Refusal(refusal.sqlstate(), refusal.what(), refusal.hint(),
                offset && refusal.position() > 0 ? *offset + refusal.position() : 0);
} catch (const ServerError& error) {
  throw placed(error, std::nullopt);
}

}  // namespace ibeet::connect
