#include "ibeet/sql/rewriter.h"

#include <algorithm>

#include "sql/translator.h"

namespace ibeet::sql {
namespace {

constexpr size_t kMostParameters = 65'535;

struct Survey {
  std::vector<const Node*> tables;
  std::vector<const Node*> functions;  // the names of those in FROM
  std::set<std::string> common_names;
  size_t parameter_count = 0;
};

Survey survey_of(const Node& root, const Draft& draft, const Row* parameters) {
  Survey survey;
  root.walk([&](const Node& node) {
    if ((node.type.ends_with("Stmt") && !node.is("SelectStmt")) || node["intoClause"] ||
        node["lockingClause"])
      draft.refuse(node, "25006", "only a query that reads can run here",
                   "Write one SELECT, TABLE or VALUES.");
    if (node.is("RangeVar")) survey.tables.push_back(&node);
    for (const Node& item : node["functions"].items)
      survey.functions.push_back(&item.items.at(0)["funcname"]);
    if (node.is("CommonTableExpr")) survey.common_names.insert(node["ctename"].text);
    if (!node.is("ParamRef")) return;
    if (index_of(node) >= (parameters != nullptr ? parameters->size() : kMostParameters))
      draft.refuse(node, "42P02", "this parameter has no value", "Bind one for each of $1, $2, ...");
    survey.parameter_count = std::max(survey.parameter_count, index_of(node) + 1);
  });
  if (parameters != nullptr) survey.parameter_count = parameters->size();
  return survey;
}

bool is_system_name(const std::string& schema, const std::string& name) {
  return schema == "pg_catalog" || schema == "information_schema" ||
         (schema.empty() && name.starts_with("pg_"));
}

// A misspelt table's name must not let its constants through either.
bool reads_nothing_encrypted(const Survey& survey, const Knowledge& knowledge, Catalog& catalog,
                             const Draft& draft) {
  const auto is_planned = [&](const Node* range) {
    return planned_table_of(knowledge.plan, *range) != nullptr;
  };
  const auto is_clear = [&catalog](const Node* function) {
    const std::vector<std::string> names = function->names();
    return names.empty() || is_system_name(names.size() > 1 ? names[0] : "", names.back()) ||
           catalog.gives_clear_rows(names.back());
  };
  return std::ranges::none_of(survey.tables, is_planned) && std::ranges::all_of(survey.functions, is_clear) &&
         std::ranges::all_of(survey.tables, [&](const Node* range) {
           if (is_system_name((*range)["schemaname"].text, (*range)["relname"].text)) return true;
           const auto& columns = catalog.columns_of(sql_name_of(*range));
           if (columns) return std::ranges::all_of(*columns, &Catalog::Column::is_clear);
           if (!(*range)["schemaname"] && survey.common_names.contains((*range)["relname"].text)) return true;
           refuse_missing_table(draft, knowledge.plan, *range);
         });
}

Statement translate(const std::shared_ptr<Knowledge>& knowledge, std::string_view sql, const Row* parameters,
                    const Ask& ask) {
  const std::vector<ParsedStatement> statements = parse(sql);
  if (statements.size() != 1)
    throw Refusal("42601", "there must be one statement", "Write one SELECT, TABLE or VALUES.");
  const ParsedStatement& parsed = statements[0];
  Draft draft(sql, parameters);
  const Survey survey = survey_of(parsed.root, draft, parameters);
  Catalog catalog(*knowledge, ask);
  if (!reads_nothing_encrypted(survey, *knowledge, catalog, draft))
    return Translator(knowledge, catalog, draft).statement(parsed.root, survey.parameter_count);

  Statement statement;
  statement.sql = without_comments(sql.substr(0, parsed.offset + parsed.size));
  statement.is_as_written = true;
  statement.parameter_types.resize(survey.parameter_count, Type::servers);
  for (size_t i = 0; i < survey.parameter_count; ++i) statement.parameters.push_back({i, {}});
  return statement;
}

}  // namespace

void refuse_missing_table(const Draft& draft, const plan::Plan& plan, const Node& range) {
  std::vector<std::string> names(plan.tables.size());
  std::ranges::transform(plan.tables, names.begin(), &plan::Table::name);
  draft.refuse(range, "42P01", "relation " + sql_name_of(range) + " does not exist",
               "The plan's tables are " + joined(names) + '.');
}

Row Statement::parameters_from(const Row& given) const {
  Row row;
  row.reserve(parameters.size());
  for (const Parameter& parameter : parameters)
    row.push_back(parameter.source ? given.at(*parameter.source) : parameter.tags);
  return row;
}

Rewriter::Rewriter(plan::Plan plan, std::optional<TagKey> tag_key, Options options)
    : knowledge_(std::make_shared<Knowledge>(std::move(plan), std::move(tag_key), options)) {}

Statement Rewriter::rewrite(std::string_view sql, const Row& parameters, const Ask& ask) const {
  return translate(knowledge_, sql, &parameters, ask);
}

Statement Rewriter::describe(std::string_view sql, const Ask& ask) const {
  return translate(knowledge_, sql, nullptr, ask);
}

Result Rewriter::run(std::string_view sql, const Row& parameters, const Ask& ask) const {
  const Statement statement = rewrite(sql, parameters, ask);
  Result answer = ask(statement.sql, statement.parameters_from(parameters));
  if (statement.is_as_written) return answer;
  Result result;
  for (const Column& column : statement.columns) result.names.push_back(column.name);
  Finisher finisher = statement.finisher();
  for (Row& row : answer.rows) {
    if (std::optional<Row> finished = finisher.add(std::move(row)))
      result.rows.push_back(std::move(*finished));
  }
  while (std::optional<Row> finished = finisher.next()) result.rows.push_back(std::move(*finished));
  return result;
}

}  // namespace ibeet::sql
