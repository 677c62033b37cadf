#include "sql/level.h"

namespace ibeet::sql {
namespace {

std::string clause(const char* keyword, const std::string& text) {
  return text.empty() ? "" : keyword + text;
}

std::string with_clause(const Query& query) {
  std::vector<std::string> tables;
  for (const Level* level : query.with) {
    if (!level->common_table) continue;
    const std::string& keeping = (*level->common_table->node)["ctematerialized"].text;
    for (const auto& [stance, variant] : level->common_table->variants) {
      tables.push_back(variant.first +
                       (keeping == "CTEMaterializeAlways"  ? " AS MATERIALIZED ("
                        : keeping == "CTEMaterializeNever" ? " AS NOT MATERIALIZED ("
                                                           : " AS (") +
                       variant.second->sql() + ')');
    }
  }
  return tables.empty() ? "" : (query.is_recursive ? "WITH RECURSIVE " : "WITH ") + joined(tables) + ' ';
}

// OFFSET 0 keeps the subquery apart, so that each tag is opened once, and only for rows that pass the
// filters. But it would also keep an index from serving ORDER BY with LIMIT. Without
// its quotes the 0 would be a cast, which keeps workers from grouping their own rows.
std::string rows_of(const Query& query) {
  const Level& level = *query.level;
  std::vector<std::string> conditions;
  if (!query.where.empty()) conditions.push_back(query.where);
  for (const auto& [field, guard] : level.guards) conditions.push_back(guard);
  std::string rows = clause(" FROM ", query.from) + clause(" WHERE ", joined(conditions, " AND "));
  if (level.stand_in_tests.empty()) return rows;
  return " FROM (SELECT " + joined(level.projection) + rows +
         (query.may_stop_early ? ") " : " OFFSET '0') ") + level.alias + " WHERE " +
         joined(level.stand_in_tests, " AND ");
}

// The server cannot see a primary key through the subquery.
std::string groups_of(const Query& query) {
  std::vector<std::string> groups = query.groups;
  const Level& level = *query.level;
  for (const Term& field : level.stand_in_tests.empty() ? std::vector<Term>{} : query.dependent) {
    const auto& holes = field.form != Term::Form::stored   ? level.passed
                        : level.opened.contains(field.sql) ? level.opened
                                                           : level.presences;
    const auto used = holes.find(field.sql);
    if (used != holes.end() && !level.group_keys.contains(used->second)) groups.push_back(used->second);
  }
  return clause(query.has_distinct_groups ? " GROUP BY DISTINCT " : " GROUP BY ", joined(groups));
}

}  // namespace

std::string output_name(size_t index) { return 'c' + std::to_string(index + 1); }

std::string Query::sql() const {
  if (left != nullptr)
    return with_clause(*this) + '(' + left->sql() + ") " + operation + " (" + right->sql() + ')' +
           order_and_limit;
  std::vector<std::string> list;
  list.reserve(outputs.size());
  for (const Output& output : outputs) list.push_back(output.term.sql + " AS " + output_name(list.size()));
  return with_clause(*this) + (is_distinct ? "SELECT DISTINCT " : "SELECT ") +
         (distinct_on.empty() ? "" : "ON (" + distinct_on + ") ") + joined(list) + rows_of(*this) +
         groups_of(*this) + after_groups + order_and_limit;
}

}  // namespace ibeet::sql
