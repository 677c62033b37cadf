// Calls of functions, aggregates and windows.
#include <algorithm>

#include "sql/translator.h"

namespace ibeet::sql {
namespace {

constexpr int kMostPlaces = 100;

// The bits of a WindowDef's frameOptions.
constexpr unsigned kHasFrame = 0x1;
constexpr std::array<std::pair<unsigned, const char*>, 3> kFrameUnits{
    {{0x2, " RANGE"}, {0x4, " ROWS"}, {0x8, " GROUPS"}}};
// For its start. The next bit says the same of its end.
constexpr std::array<std::pair<unsigned, const char*>, 5> kFrameEdges{{{0x20, " UNBOUNDED PRECEDING"},
                                                                       {0x80, " UNBOUNDED FOLLOWING"},
                                                                       {0x200, " CURRENT ROW"},
                                                                       {0x800, " PRECEDING"},
                                                                       {0x2000, " FOLLOWING"}}};
constexpr std::array<std::pair<unsigned, const char*>, 3> kFrameExclusions{
    {{0x8000, " EXCLUDE CURRENT ROW"}, {0x10000, " EXCLUDE GROUP"}, {0x20000, " EXCLUDE TIES"}}};

std::string words_for(unsigned options, std::span<const std::pair<unsigned, const char*>> choices) {
  const auto found =
      std::ranges::find_if(choices, [options](const auto& each) { return (options & each.first) != 0; });
  return found != choices.end() ? found->second : "";
}

std::optional<Summary::Kind> summary_named(std::string_view name) {
  constexpr std::array<std::string_view, 4> kNames{"min", "max", "sum", "avg"};
  const auto* found = std::ranges::find(kNames, name);
  return found != kNames.end() ? std::optional(static_cast<Summary::Kind>(found - kNames.begin()))
                               : std::nullopt;
}

}  // namespace

Term Translator::call(const Node& node) {
  const std::string& last_name = node["funcname"].items.back().text;
  const std::vector<Node>& nodes = node["args"].items;
  if (last_name == "ibeet_consented") return {consent_test(node)};
  if (last_name == "ibeet_is_withheld" && nodes.size() == 1) return {withheld_test(nodes[0])};

  const std::string name = built_in_name(node["funcname"]);
  const bool is_count = name == "count" && nodes.size() == 1;
  const std::optional<Summary::Kind> kind = nodes.size() == 1 ? summary_named(name) : std::nullopt;
  std::vector<std::string> arguments;
  for (const Node& argument : nodes) {
    if (is_count) {
      arguments.push_back(node["agg_distinct"] ? key(argument) : presence_of(term(argument)));
      continue;
    }
    const Term value = any_term(argument);
    if (kind && value.is_encrypted()) return summary(node, value, *kind);
    if (name == "round" && value.summary && arguments.empty()) return rounding(node, value);
    const bool takes_truths = name == "bool_or" || name == "bool_and" || name == "every";
    arguments.push_back(takes_truths ? truth(argument, value, Sense::value) : clear(argument, value));
  }
  if (node["func_variadic"]) arguments.back().insert(0, "VARIADIC ");

  std::string text = qualified_name(node["funcname"]) + (node["agg_distinct"] ? "(DISTINCT " : "(") +
                     (node["agg_star"] ? "*" : joined(arguments));
  if (node["agg_order"])
    text += (node["agg_within_group"] ? ") WITHIN GROUP (" : " ") + clear_order(node["agg_order"]);
  return {text + ')' + call_tail(node)};
}

std::string Translator::call_tail(const Node& node) {
  const std::string only =
      node["agg_filter"] ? " FILTER (WHERE " + condition(node["agg_filter"], Sense::value) + ')' : "";
  const Node& over = node["over"];
  return !over ? only : only + " OVER " + (over["name"] ? window_name(over["name"]) : window(over));
}

Term Translator::summary(const Node& node, const Term& argument, Summary::Kind kind) {
  const Summary summary{kind, static_cast<bool>(node["agg_distinct"])};
  Term whole{.sql = {}, .form = Term::Form::summary, .domain = argument.domain, .summary = summary};
  const Domain& domain = *argument.domain;
  if (node["over"] || node["agg_order"]) refuse_use(node, whole);
  if (summary.is_arithmetic() ? domain.model().type != ValueType::number : domain.type() == Type::boolean)
    draft_.refuse(node, "42883", "this function does not take the type of " + domain.name(),
                  "Count its values.");
  if (summary.is_arithmetic()) refuse_bands(node, domain);
  whole.sql = "pg_catalog.encode(" + catalog_.qualified("ibeet_count_tags") + '(' + opened(argument).sql +
              ')' + call_tail(node) + ", 'hex')";
  return whole;
}

void Translator::refuse_bands(const Node& at, const Domain& domain) const {
  for (const Domain::Origin& origin : domain.origins) {
    if (origin.column->derivation != plan::Derivation::bands) continue;
    refuse(at, name_of(origin) + " holds the lower edges of bands, so arithmetic would mislead",
           "Count by it, or use a column with a `range`.");
  }
}

Term Translator::rounding(const Node& node, Term summary) {
  const std::vector<Node>& arguments = node["args"].items;
  if (!summary.summary || summary.summary->places || summary.domain->model().type != ValueType::number ||
      arguments.size() > 2 || node["over"] || node["agg_filter"] || node["agg_distinct"]) {
    refuse_use(node, summary);
  }
  refuse_bands(node, *summary.domain);
  const std::optional<int64_t> places = arguments.size() == 2 ? whole_constant(draft_, arguments[1]) : 0;
  if (places ? *places < -kMostPlaces || *places > kMostPlaces : draft_.has_parameters())
    refuse(arguments.back(), "the client cannot round to this", "Give a number of places up to 100.");
  summary.summary->places = static_cast<int>(places.value_or(0));
  return summary;
}

std::string Translator::window_name(const Node& name) {
  return windows_.try_emplace(name.text, new_name('w')).first->second;
}

std::string Translator::window(const Node& definition) {
  std::string text = definition["refname"] ? '(' + window_name(definition["refname"]) : "(";
  std::vector<std::string> keys;
  for (const Node& item : definition["partitionClause"].items) keys.push_back(key(item));
  if (!keys.empty()) text += " PARTITION BY " + joined(keys);
  if (definition["orderClause"]) text += ' ' + clear_order(definition["orderClause"]);

  const auto options =
      static_cast<unsigned>(std::strtoul(definition["frameOptions"].text.c_str(), nullptr, 10));
  if ((options & kHasFrame) == 0) return text + ')';
  const auto edge = [this](const Node& offset, unsigned bits) {
    return (offset ? ' ' + clear(offset) : "") + words_for(bits, kFrameEdges);
  };
  return text + words_for(options, kFrameUnits) + " BETWEEN" + edge(definition["startOffset"], options) +
         " AND" + edge(definition["endOffset"], options >> 1) + words_for(options, kFrameExclusions) + ')';
}

std::string Translator::sort_direction(const Node& item) const {
  const std::string& direction = item["sortby_dir"].text;
  const std::string& nulls = item["sortby_nulls"].text;
  if (direction == "SORTBY_USING") refuse(item, "ORDER BY takes no USING here", "Use ASC or DESC.");
  return std::string(direction == "SORTBY_DESC" ? " DESC" : "") +
         (nulls == "SORTBY_NULLS_FIRST"  ? " NULLS FIRST"
          : nulls == "SORTBY_NULLS_LAST" ? " NULLS LAST"
                                         : "");
}

void Translator::refuse_order(const Node& at, const Term& term) const {
  if (!term.is_encrypted()) refuse_use(at, term);
  refuse(at, "the server cannot sort by " + term.domain->name() + ", which is encrypted",
         "The client does that for the outermost ORDER BY, without DISTINCT ON. Elsewhere sort by clear "
         "values.");
}

std::string Translator::clear_order(const Node& list) {
  std::vector<std::string> items;
  for (const Node& item : list.items) {
    const Term value = any_term(item["node"]);
    if (value.form != Term::Form::clear) refuse_order(item, value);
    items.push_back(value.sql + sort_direction(item));
  }
  return "ORDER BY " + joined(items);
}

}  // namespace ibeet::sql
