#include <algorithm>

#include "declare/agreement.h"
#include "plan/c/boundary.h"
#include "sql/knowledge.h"

using namespace ibeet;
using namespace ibeet::plan::c;

namespace {

constexpr size_t kMostRowsInBatch = 10'000;

sql::Row row_in(const ibeet_bytes* cells, size_t count) {
  if (cells == nullptr && count != 0)
    throw Error(ErrorCode::invalid_argument, "the pointer to the cells is NULL");
  sql::Row row;
  for (const ibeet_bytes cell : std::span(cells, count))
    row.push_back(cell.data != nullptr ? sql::Cell(text_in(cell)) : std::nullopt);
  return row;
}

std::vector<sql::Row> rows_in(const ibeet_bytes* cells, size_t count, size_t width) {
  if (count != 0 && (cells == nullptr || width == 0 || count % width != 0))
    throw Error(ErrorCode::invalid_argument, "the cells are not whole rows");
  std::vector<sql::Row> rows;
  for (size_t start = 0; start < count; start += width) rows.push_back(row_in(cells + start, width));
  return rows;
}

sql::Result ask(const ibeet_plan_server& server, const std::string& sql, const sql::Row& parameters) {
  if (server.ask == nullptr) throw Error(ErrorCode::invalid_argument, "the server's callback is NULL");
  ibeet_plan_result given{};
  // Each statement that is asked has a column, so one that set nothing has failed too.
  if (server.ask(server.context, bytes_in(sql), List(parameters).view(), &given) != 0 ||
      given.names.count == 0)
    throw CallbackFailure("the callback ask failed");
  sql::Result result{{}, rows_in(given.cells.items, given.cells.count, given.names.count)};
  for (const sql::Cell& name : row_in(given.names.items, given.names.count))
    result.names.push_back(name.value_or(""));
  return result;
}

List::Texts names_of(const sql::Statement& statement) {
  List::Texts names;
  if (statement.is_as_written) return names;
  for (const sql::Column& column : statement.columns) names.emplace_back(column.name);
  return names;
}

}  // namespace

struct ibeet_plan_rewriter {
  sql::Rewriter rewriter;
};

struct ibeet_plan_statement {
  ibeet_plan_statement(sql::Statement rewritten, const sql::Row& given)
      : statement(std::move(rewritten)),
        parameters(statement.parameters_from(given)),
        names(names_of(statement)),
        finisher(statement.finisher()) {}

  sql::Statement statement;
  List parameters;
  List names;
  sql::Finisher finisher;
};

ibeet_plan_error* ibeet_plan_verify(const ibeet_plan* plan, ibeet_bytes table, const ibeet_plan_keys* keys,
                                    ibeet_bytes declaration) {
  return attempt([&] {
    const plan::Table& found = required(plan).plan.table(text_in(table));
    const auto params = optional_key_in<Params>(required(keys).params, "params");
    const auto tag_key = optional_key_in<TagKey>(keys->tag_key, "tag_key");
    const auto shift_key = optional_key_in<TagKey>(keys->shift_key, "shift_key");
    if (declaration.size == 0) declare::refuse_undeclared(found, true);
    const client::Declaration declared = sql::declaration_in(std::string(text_in(declaration)));
    const auto pointer = [](const auto& key) { return key ? &*key : nullptr; };
    declare::require_agreement(found, declared, {pointer(tag_key), pointer(params), pointer(shift_key)});
  });
}

ibeet_plan_error* ibeet_plan_rewriter_new(const ibeet_plan* plan, ibeet_bytes tag_key, uint32_t flags,
                                          ibeet_plan_rewriter** rewriter) {
  return give(rewriter, [&] {
    if ((flags & ~uint32_t{IBEET_PLAN_ALLOW_MISSING_KEYS | IBEET_PLAN_FAIL_IF_WITHHELD}) != 0)
      throw Error(ErrorCode::invalid_argument, "a flag is unknown");
    const sql::Options options{.allows_missing_keys = (flags & IBEET_PLAN_ALLOW_MISSING_KEYS) != 0,
                               .fails_if_withheld = (flags & IBEET_PLAN_FAIL_IF_WITHHELD) != 0};
    return new ibeet_plan_rewriter{
        {required(plan).plan, optional_key_in<TagKey>(tag_key, "tag_key"), options}};
  });
}

void ibeet_plan_rewriter_free(ibeet_plan_rewriter* rewriter) { delete rewriter; }

ibeet_plan_error* ibeet_plan_rewrite(const ibeet_plan_rewriter* rewriter, const ibeet_plan_server* server,
                                     ibeet_bytes sql, const ibeet_bytes* parameters, size_t count,
                                     ibeet_plan_statement** statement) {
  return give(statement, [&] {
    const sql::Row given = row_in(parameters, count);
    const sql::Ask asking = std::bind_front(ask, required(server));
    return new ibeet_plan_statement(required(rewriter).rewriter.rewrite(text_in(sql), given, asking), given);
  });
}

ibeet_bytes ibeet_plan_statement_sql(const ibeet_plan_statement* statement) {
  return statement != nullptr ? bytes_in(statement->statement.sql) : ibeet_bytes{"", 0};
}

ibeet_plan_list ibeet_plan_statement_parameters(const ibeet_plan_statement* statement) {
  return statement != nullptr ? statement->parameters.view() : ibeet_plan_list{};
}

ibeet_plan_list ibeet_plan_statement_names(const ibeet_plan_statement* statement) {
  return statement != nullptr ? statement->names.view() : ibeet_plan_list{};
}

uint32_t ibeet_plan_statement_type(const ibeet_plan_statement* statement, size_t column) {
  if (statement == nullptr || column >= statement->names.view().count) return 0;
  return static_cast<uint32_t>(statement->statement.columns[column].type);
}

uint32_t ibeet_plan_statement_parameter_type(const ibeet_plan_statement* statement, size_t parameter) {
  if (statement == nullptr || parameter >= statement->statement.parameter_types.size()) return 0;
  return static_cast<uint32_t>(statement->statement.parameter_types[parameter]);
}

ibeet_plan_error* ibeet_plan_statement_finish(ibeet_plan_statement* statement, const ibeet_bytes* cells,
                                              size_t count, size_t cells_in_row, ibeet_plan_texts** rows) {
  return give(rows, [&] {
    sql::Finisher& finisher = required(statement).finisher;
    List::Texts finished;
    const auto keep = [&finished](std::optional<sql::Row> row) {
      if (row) std::ranges::move(*row, std::back_inserter(finished));
      return row.has_value();
    };
    for (sql::Row& row : rows_in(cells, count, cells_in_row)) keep(finisher.add(std::move(row)));
    for (size_t kept = 0; count == 0 && kept < kMostRowsInBatch && keep(finisher.next());) ++kept;
    return new ibeet_plan_texts{List(std::move(finished))};
  });
}

void ibeet_plan_statement_free(ibeet_plan_statement* statement) { delete statement; }
