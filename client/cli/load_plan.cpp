#include "load_plan.h"

#include <algorithm>

#include "common_options.h"
#include "csv/record.h"
#include "csv/text.h"
#include "ibeet/error.h"

namespace ibeet::cli {
namespace {

// PostgreSQL would cut a longer name short.
constexpr size_t kMaxNameSize = 63;

std::string checked_name(std::string_view header, const std::string& option) {
  if (!csv::is_text(header)) throw UsageError(option + " is not UTF-8");
  std::string name = csv::column_name(header);
  if (name.empty()) throw UsageError(option + " has an empty column name");
  if (name.size() > kMaxNameSize) {
    throw UsageError(option +
                     " has a column name over PostgreSQL's limit of 63 bytes; shorten it in the file");
  }
  return name;
}

LoadColumn parse_column(std::string_view text, const std::string& option) {
  const size_t colon = text.rfind(':');
  const auto type = colon == std::string_view::npos
                        ? std::nullopt
                        : csv::value_type_named(csv::column_name(text.substr(colon + 1)));
  return {checked_name(type ? text.substr(0, colon) : text, option), type, option == "--encrypt"};
}

auto find(std::vector<LoadColumn>& columns, const std::string& name) {
  return std::find_if(columns.begin(), columns.end(),
                      [&](const LoadColumn& column) { return column.name == name; });
}

// A list is a CSV record, so a name with a comma goes in quotes.
void add_columns(std::vector<LoadColumn>& columns, std::string_view list, const std::string& option) {
  if (!csv::is_text(list)) throw UsageError(option + " is not UTF-8");
  csv::Lines lines(list, 1);
  csv::Record record(',');
  try {
    record.read(lines);
  } catch (const Error&) {
    throw UsageError(option + " has a stray quote; write a name with a comma as \"name, first:text\"");
  }
  if (record.size() == 0 || !lines.next_piece().empty())
    throw UsageError(option + " takes names separated by commas");
  for (size_t i = 0; i < record.size(); ++i) {
    LoadColumn column = parse_column(record[i], option);
    if (find(columns, column.name) != columns.end()) {
      throw UsageError("column \"" + column.name + "\" is named twice in --encrypt and --keep");
    }
    columns.push_back(std::move(column));
  }
}

void scope_by_name(std::vector<LoadColumn>& columns) {
  for (LoadColumn& column : columns) {
    if (!column.is_encrypted) continue;
    if (column.name.find('/') != std::string::npos) {
      throw UsageError("column \"" + column.name + "\" has a slash in its name, so it cannot name a scope");
    }
    column.scope = column.name;
  }
}

void add_owner(LoadPlan& plan, const Arguments& arguments) {
  if (arguments.has("--identity")) {
    plan.identity = identity_argument(arguments);
    return;
  }
  const std::string name = checked_name(arguments.get("--identity-column"), "--identity-column");
  plan.identity_column = find(plan.columns, name) - plan.columns.begin();
  if (plan.identity_column == plan.columns.size()) plan.columns.push_back({name, std::nullopt, false});
  // Read as a number, 007 would become an identity that `extract` never issues from the same file.
  std::optional<csv::ValueType>& type = plan.columns[*plan.identity_column].type;
  if (type.value_or(csv::ValueType::text) != csv::ValueType::text) {
    throw UsageError("an identity is text, so its column takes no :number or :date");
  }
  type = csv::ValueType::text;
}

void add_primary_key(LoadPlan& plan, const Arguments& arguments) {
  arguments.forbid_both("--primary-key", "--row-id");
  if (arguments.has("--row-id")) {
    plan.primary_key = {checked_name(arguments.get("--row-id"), "--row-id")};
    plan.numbers_rows = true;
    if (find(plan.columns, plan.primary_key.front()) == plan.columns.end()) return;
    throw UsageError("--row-id names a new column; for one of the file's, give --primary-key");
  }
  std::vector<LoadColumn> named;
  for (const std::string& list : arguments.all("--primary-key")) add_columns(named, list, "--primary-key");
  for (const LoadColumn& key : named) {
    const auto column = find(plan.columns, key.name);
    if (column == plan.columns.end() || column->is_encrypted) {
      throw UsageError(
          "column \"" + key.name +
          "\" of --primary-key must be in --keep; to have the server number the rows, give --row-id");
    }
    plan.primary_key.push_back(key.name);
  }
}

}  // namespace

LoadPlan plan_load(const Arguments& arguments) {
  arguments.require_one_of("--identity", "--identity-column");
  LoadPlan plan;
  for (const std::string option : {"--encrypt", "--keep"}) {
    for (const std::string& list : arguments.all(option)) add_columns(plan.columns, list, option);
  }
  if (arguments.has("--scope-by-column")) scope_by_name(plan.columns);
  add_owner(plan, arguments);
  add_primary_key(plan, arguments);
  plan.pad_to = pad_to(arguments);
  plan.encrypts_twice = arguments.has("--encrypt-twice");
  return plan;
}

}  // namespace ibeet::cli
