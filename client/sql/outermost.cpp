// ORDER BY and LIMIT, and what the outermost query leaves to the client.
#include <algorithm>

#include "sql/translator.h"

namespace ibeet::sql {
namespace {

Type type_of(const Term& term) {
  if (term.summary && (term.summary->is_arithmetic() || term.summary->places)) return Type::numeric;
  return term.form == Term::Form::opened || term.summary ? term.domain->type() : Type::servers;
}

bool is_same(const Term& a, const Term& b) {
  return a.sql == b.sql && a.form == b.form && a.summary == b.summary;
}

}  // namespace

// By its place, or by its name alone.
std::optional<size_t> Translator::output_named(const Node& node, const Query& query) const {
  if (node["ival"]) {
    const long place = std::strtol(node["ival"]["ival"].text.c_str(), nullptr, 10);
    if (place < 1 || static_cast<size_t>(place) > query.shown)
      draft_.refuse(node, "42P10", "this position is not in the select list", "Count the columns from 1.");
    return place - 1;
  }
  if (node.is("A_Const"))
    draft_.refuse(node, "42601", "a constant here must be a column's position", "Leave it out.");
  if (!node.is("ColumnRef") || node["fields"].items.size() != 1) return std::nullopt;
  std::optional<size_t> found;
  for (size_t i = 0; i < query.shown; ++i) {
    const Output& output = query.outputs[i];
    if (output.name != node["fields"].items[0].text) continue;
    if (found && (query.left != nullptr || !is_same(output.stored, query.outputs[*found].stored)))
      draft_.refuse(node, "42702", identifier(output.name) + " is ambiguous", "Give its position.");
    found = found.value_or(i);
  }
  return found;
}

// One that is not shown is added to the outputs.
size_t Translator::sort_output(const Node& node, Query& query) {
  if (const std::optional<size_t> named = output_named(node, query)) {
    open(query, *named);
    return *named;
  }
  if (query.left != nullptr)
    refuse(node, "a set operation can be sorted only by its columns", "Give a column's name or position.");
  const Term value = any_term(node);
  for (size_t i = 0; i < query.outputs.size(); ++i) {
    if (!is_same(value, query.outputs[i].stored)) continue;
    open(query, i);
    return i;
  }
  if (query.is_distinct && query.distinct_on.empty()) {
    draft_.refuse(node, "42P10", "for SELECT DISTINCT, ORDER BY expressions must appear in select list",
                  "Select it too.");
  }
  query.outputs.push_back({"", opened(value), &node, value});
  return query.outputs.size() - 1;
}

void Translator::order_and_limit(const Node& node, Query& query) {
  const std::vector<Node>& items = node["sortClause"].items;
  std::vector<size_t> keys;
  bool needs_client = false;
  for (const Node& item : items) {
    const Term& key = query.outputs[keys.emplace_back(sort_output(item["node"], query))].term;
    if (key.form == Term::Form::clear) continue;
    if (depth_ != 1 || !query.distinct_on.empty() || type_of(key) == Type::servers) refuse_order(item, key);
    needs_client = true;
  }
  if (needs_client) return sort_on_client(node, query, keys);

  std::vector<std::string> order;
  for (size_t i = 0; i < keys.size(); ++i) {
    order.push_back((keys[i] < query.shown ? std::to_string(keys[i] + 1) : query.outputs[keys[i]].term.sql) +
                    sort_direction(items[i]));
  }
  query.outputs.resize(query.shown, {});
  std::string& text = query.order_and_limit;
  if (!order.empty()) text = " ORDER BY " + joined(order);
  if (node["limitOffset"]) text += " OFFSET " + clear(node["limitOffset"]);
  if (!node["limitCount"]) return;
  text += node["limitOption"].text == "LIMIT_OPTION_WITH_TIES"
              ? " FETCH FIRST (" + clear(node["limitCount"]) + ") ROWS WITH TIES"
              : " LIMIT " + clear(node["limitCount"]);
  query.may_stop_early = !query.is_distinct && query.groups.empty();
}

// Only the server knows how its own types and collations sort, so it ranks the rows by each clear key.
void Translator::sort_on_client(const Node& node, Query& query, const std::vector<size_t>& keys) {
  for (size_t i = 0; i < keys.size(); ++i) {
    const std::string direction = sort_direction(node["sortClause"].items[i]);
    if (query.outputs[keys[i]].term.form == Term::Form::clear) {
      finishing_.order.push_back({query.outputs.size() + ranks_.size()});
      ranks_.push_back(", pg_catalog.dense_rank() OVER (ORDER BY " + output_name(keys[i]) + direction + ')');
    } else {
      const bool is_descending = direction.starts_with(" DESC");
      finishing_.order.push_back(
          {keys[i], is_descending,
           direction.ends_with("FIRST") || (is_descending && !direction.ends_with("LAST"))});
    }
  }
  const auto count = [this](const Node& limit, const char* sqlstate) -> std::optional<uint64_t> {
    const std::optional<int64_t> number = limit ? whole_constant(draft_, limit) : std::nullopt;
    if (number && *number < 0) draft_.refuse(limit, sqlstate, "this must not be negative", "Give 0 or more.");
    return number;
  };
  finishing_.offset = count(node["limitOffset"], "2201X").value_or(0);
  finishing_.limit = count(node["limitCount"], "2201W");
  finishing_.keeps_ties = node["limitOption"].text == "LIMIT_OPTION_WITH_TIES";
}

Statement Translator::statement(const Node& select, size_t parameter_count) {
  Query& rows = query(select, knowledge_->options.fails_if_withheld ? Stance::exact : Stance::certain);
  std::vector<Column> columns;
  for (size_t i = 0; i < rows.outputs.size(); ++i) {
    open(rows, i);
    const Output& output = rows.outputs[i];
    const Type type = type_of(output.term);

    finishing_.sources.push_back({type != Type::servers ? output.term.domain : nullptr, output.term.summary,
                                  draft_.position(*output.node)});
    if (i < rows.shown) columns.push_back({output.name, type});
  }
  finishing_.sources.resize(rows.outputs.size() + ranks_.size());
  finishing_.shown = rows.shown;
  finishing_.knowledge = knowledge_;

  const std::string sql =
      ranks_.empty() ? text_of(rows) : "SELECT *" + joined(ranks_, "") + " FROM (" + text_of(rows) + ") t";
  Statement statement = draft_.finish(sql, parameter_count);
  statement.columns = std::move(columns);
  statement.finishing = std::make_shared<Finishing>(std::move(finishing_));
  return statement;
}

}  // namespace ibeet::sql
