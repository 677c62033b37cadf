#include "cli/options/labelling.h"

#include <algorithm>

#include "cli/options/reading.h"
#include "ibeet/client/rotation.h"
#include "input/cells/text.h"
#include "load/plan.h"

namespace ibeet::cli {
namespace {

// Stands for the match keys, which are of use only together.
constexpr const char* kLink = "link";

std::string scope_name(const std::string& given, const std::string& remedy = "") try {
  return label_scope_name(given);
} catch (const Error& error) {
  throw UsageError(std::string("--label: ") + error.what() + remedy);
}

void require_label_for(const Arguments& arguments, bool has_label,
                       std::initializer_list<const char*> options) {
  for (const std::string option : options) {
    if (arguments.has(option) && !has_label) throw UsageError(option + " needs --label");
  }
}

std::optional<Period> period_argument(const Arguments& arguments) {
  const std::optional<size_t> year = arguments.number("--period", 1, kMaxPeriod);
  return year ? std::optional(static_cast<Period>(*year)) : std::nullopt;
}

// Without its schema. The server is not asked, since it could name a table that has other consents.
std::string bare_table_name(std::string_view sql_name) {
  std::string name;
  bool is_quoted = false;
  for (size_t i = 0; i < sql_name.size(); ++i) {
    const char c = sql_name[i];
    if (is_quoted && sql_name.substr(i).starts_with("\"\"")) {
      name += sql_name[i++];
    } else if (c == '"') {
      is_quoted = !is_quoted;
    } else if (c == '.' && !is_quoted) {
      name.clear();
    } else if (c != ' ' || is_quoted) {
      name += c;
    }
  }
  return name;
}

std::string default_scope(const Arguments& arguments, const std::string& column) {
  return scope_name(bare_table_name(arguments.get_or("--table", "TABLE")) + '.' + column,
                    "; name the scope of column \"" + column + "\" as in COLUMN=SCOPE");
}

load::Column* column_named(load::Plan& plan, std::string_view given) {
  const auto found = std::ranges::find(plan.columns, input::column_name(given), &load::Column::name);
  return found != plan.columns.end() ? &*found : nullptr;
}

// COLUMN[=SCOPE]
void add_named_label(load::Plan& plan, const Arguments& arguments, const std::string& item) {
  const size_t equals = column_named(plan, item) != nullptr ? std::string::npos : item.rfind('=');
  const std::string name = input::column_name(item.substr(0, equals));
  load::Column* column = column_named(plan, name);
  const bool is_link = column == nullptr && name == kLink && !plan.link_sources.empty();
  if (!is_link && (column == nullptr || !column->is_encrypted))
    throw UsageError("column \"" + name + "\" of --label must be in --encrypt");
  std::string& label = is_link ? plan.link_label : column->label;
  if (!label.empty()) throw UsageError("column \"" + name + "\" is named twice in --label");
  label = equals == std::string::npos ? default_scope(arguments, name) : scope_name(item.substr(equals + 1));
}

void add_period(load::Plan& plan, const Arguments& arguments) {
  arguments.forbid_both("--period", "--period-column");
  plan.period = period_argument(arguments).value_or(kNoPeriod);
  if (!arguments.has("--period-column")) return;
  if (!input::is_text(arguments.get("--period-column"))) throw UsageError("--period-column is not UTF-8");
  const load::Column* column = column_named(plan, arguments.get("--period-column"));
  if (column == nullptr || (column->type() != ValueType::date && column->type() != ValueType::timestamp))
    throw UsageError("--period-column must be in --keep or --encrypt, as COLUMN:date or COLUMN:timestamp");
  plan.period_column = column - plan.columns.data();
}

}  // namespace

Option period_option() { return Option::optional("--period", "YEAR", "The period in each label"); }

Option period_column_option() {
  return Option::optional("--period-column", "COL", "Take each row's period from the year of this date");
}

std::optional<Label> label_argument(const Arguments& arguments) {
  arguments.forbid_both("--label", "--scope");
  require_label_for(arguments, arguments.has("--label"), {"--period"});
  if (!arguments.has("--label")) return std::nullopt;
  return Label{scope_id(scope_name(arguments.get("--label"))),
               period_argument(arguments).value_or(kNoPeriod)};
}

void add_label(client::Rotation& rotation, const Arguments& arguments) {
  arguments.forbid_both("--period", "--period-column");
  require_label_for(arguments, arguments.has("--label"), {"--period-column", "--drop-scope"});
  if (!label_argument(arguments)) return;
  rotation.label = arguments.get("--label");
  rotation.period = period_argument(arguments);
  for (const std::string& scope : arguments.all("--drop-scope")) {
    if (scope.empty() || !input::is_text(scope)) throw UsageError("--drop-scope is empty or not UTF-8");
    rotation.dropped_scopes.push_back(input::column_name(scope));
  }
}

void add_labels(load::Plan& plan, const Arguments& arguments) {
  for (const char* option : {"--label", "--label-all"}) {
    arguments.forbid_both(option, "--scope-by-column");
    arguments.forbid_both(option, "--inline");
  }
  require_label_for(arguments, arguments.has("--label") || arguments.has("--label-all"),
                    {"--period", "--period-column"});
  for (const std::string& item : list_items(arguments, "--label")) add_named_label(plan, arguments, item);
  add_period(plan, arguments);
  if (!arguments.has("--label-all")) return;
  for (load::Column& column : plan.columns) {
    if (column.is_encrypted && column.label.empty()) column.label = default_scope(arguments, column.name);
  }
  if (!plan.link_sources.empty() && plan.link_label.empty())
    plan.link_label = default_scope(arguments, kLink);
}

}  // namespace ibeet::cli
