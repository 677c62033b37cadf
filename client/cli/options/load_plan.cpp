#include "cli/options/load_plan.h"

#include <algorithm>

#include "cli/options/common.h"
#include "cli/options/labelling.h"
#include "cli/options/reading.h"
#include "input/cells/text.h"

namespace ibeet::cli {
namespace {

// PostgreSQL would cut a longer name short.
constexpr size_t kMaxNameSize = 63;

constexpr size_t kMaxTableColumns = 1600;
constexpr unsigned kDefaultBucketBits = 16;

using load::Column;
using load::Plan;

std::string source_name(std::string_view header, const std::string& option) {
  if (!input::is_text(header)) throw UsageError(option + " is not UTF-8");
  std::string name = input::column_name(header);
  if (name.empty()) throw UsageError(option + " has an empty column name");
  return name;
}

std::string checked_name(std::string_view header, const std::string& option) {
  std::string name = source_name(header, option);
  if (name.size() <= kMaxNameSize) return name;
  throw UsageError(
      option +
      " has a column name over PostgreSQL's limit of 63 bytes; give it a shorter one, as in NAME=COLUMN");
}

// [NAME=]COLUMN
Column parse_renaming(std::string_view text, const std::string& option, const IsColumn& is_column) {
  const size_t equals = text.find('=');
  if (equals == std::string_view::npos || is_column(source_name(text, option)))
    return {checked_name(text, option), source_name(text, option), std::nullopt};
  return {checked_name(text.substr(0, equals), option), source_name(text.substr(equals + 1), option),
          std::nullopt};
}

// [NAME=]COLUMN[:TYPE]
Column parse_column(std::string_view text, const std::string& option, const IsColumn& is_column) {
  const size_t colon = text.rfind(':');
  const std::string suffix =
      colon == std::string_view::npos ? "" : input::column_name(text.substr(colon + 1));
  std::optional<input::Reading> reading = input::reading_named(suffix);
  // Release 1.0 knew these three as types, and took any other for the end of a header.
  const bool is_always_a_type = suffix == "text" || suffix == "number" || suffix == "date";
  if (reading && !is_always_a_type && is_column(source_name(text, option))) reading.reset();
  Column column = parse_renaming(reading ? text.substr(0, colon) : text, option, is_column);
  column.reading = reading;
  column.is_encrypted = option == "--encrypt";
  return column;
}

auto find(std::vector<Column>& columns, const std::string& name) {
  return std::find_if(columns.begin(), columns.end(),
                      [&](const Column& column) { return column.name == name; });
}

// A CSV file may have both a_b and a-b, but a renamed column could be either.
bool is_one_source(const Column& a, const Column& b) {
  return (a.name != a.source || b.name != b.source) && input::is_same_name(a.source, b.source);
}

void add_column(std::vector<Column>& columns, Column column) {
  for (const Column& other : columns) {
    if (other.name == column.name ||
        (is_one_source(other, column) && other.is_encrypted != column.is_encrypted))
      throw UsageError("column \"" + column.source +
                       "\" is named twice in --encrypt, --keep and --identity-column");
  }
  columns.push_back(std::move(column));
}

void scope_by_name(std::vector<Column>& columns) {
  for (Column& column : columns) {
    if (!column.is_encrypted) continue;
    if (column.name.find('/') != std::string::npos) {
      throw UsageError("column \"" + column.name + "\" has a slash in its name, so it cannot name a scope");
    }
    column.scope = column.name;
  }
}

void add_owner(Plan& plan, const Arguments& arguments, const IsColumn& is_column) {
  if (arguments.has("--identity")) {
    plan.identity = identity_argument(arguments);
    return;
  }
  const Column owner = parse_renaming(arguments.get("--identity-column"), "--identity-column", is_column);
  auto named = find(plan.columns, owner.name);
  if (named == plan.columns.end() && owner.name == owner.source)
    named = std::ranges::find(plan.columns, owner.source, &Column::source);
  if (named != plan.columns.end() && owner.name != owner.source && named->source != owner.source)
    named = plan.columns.end();
  plan.identity_column = named - plan.columns.begin();
  if (named == plan.columns.end()) add_column(plan.columns, owner);
  // Read as a number, 007 would become an identity that `extract` never issues from the same file.
  Column& column = plan.columns[*plan.identity_column];
  if (column.type() != ValueType::text)
    throw UsageError("an identity is text, so its column takes no :number or :date");
  column.reading = ValueType::text;
}

void add_link(Plan& plan, const Arguments& arguments) {
  for (const std::string& item : list_items(arguments, "--link")) {
    const size_t equals = item.find('=');
    const std::optional<linkage::Part> role = linkage::role_named(input::column_name(item.substr(0, equals)));
    if (!role) {
      throw UsageError(
          "--link takes ROLE=COLUMN, where a role is given, family, birth, postcode, house, street, town, "
          "sex, phone, email or number");
    }
    if (!plan.link_sources.emplace(*role, source_name(item.substr(equals + 1), "--link")).second)
      throw UsageError("--link has the role " + std::string(linkage::name_of(*role)) + " twice");
  }
  if (arguments.has("--scope-by-column")) plan.link_scope = "link";
  for (const linkage::Parts key : plan.match_keys()) {
    if (find(plan.columns, linkage::column_of(key)) != plan.columns.end())
      throw UsageError("column \"" + linkage::column_of(key) + "\" has the name of a match key");
  }
}

void add_buckets(Plan& plan, const Arguments& arguments) {
  for (const std::string option : {"--index-bits", "--allow-repeats"}) {
    if (arguments.has(option) && !arguments.has("--index")) throw UsageError(option + " needs --index");
  }
  if (arguments.has("--index") && !arguments.has("--tag-key"))
    throw UsageError("--index needs --tag-key: without one, anyone could test guesses against the buckets");
  for (const std::string& item : list_items(arguments, "--index")) {
    const auto column = find(plan.columns, checked_name(item, "--index"));
    if (column == plan.columns.end() || !column->is_encrypted)
      throw UsageError("column \"" + checked_name(item, "--index") + "\" of --index must be in --encrypt");
    column->bucket_bits = static_cast<unsigned>(
        arguments.number("--index-bits", 1, kMaxBucketBits).value_or(kDefaultBucketBits));
  }
}

void add_nulls(Plan& plan, const Arguments& arguments) {
  for (const std::string& given : arguments.all("--null-in")) {
    const size_t equals = given.find('=');
    if (equals == std::string::npos || !input::is_text(given))
      throw UsageError("--null-in takes COLUMN=TEXT");
    std::string source = source_name(given.substr(0, equals), "--null-in");
    if (const auto column = find(plan.columns, source); column != plan.columns.end()) source = column->source;
    const auto is_it = [&source](const std::string& other) { return input::is_same_name(other, source); };
    if (std::ranges::none_of(plan.columns, is_it, &Column::source) &&
        std::ranges::none_of(plan.link_sources, [&is_it](const auto& link) { return is_it(link.second); })) {
      throw UsageError("--null-in names a column that is not loaded");
    }
    plan.nulls.emplace(source, given.substr(equals + 1));
  }
}

void add_primary_key(Plan& plan, const Arguments& arguments, const IsColumn& is_column) {
  arguments.forbid_both("--primary-key", "--row-id");
  if (arguments.has("--row-id")) {
    plan.primary_key = {checked_name(arguments.get("--row-id"), "--row-id")};
    plan.numbers_rows = true;
    if (find(plan.columns, plan.primary_key.front()) == plan.columns.end()) return;
    throw UsageError("--row-id names a new column; for one of the file's, give --primary-key");
  }
  std::vector<Column> named;
  for (const std::string& item : list_items(arguments, "--primary-key"))
    add_column(named, parse_column(item, "--primary-key", is_column));
  for (const Column& key : named) {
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

Plan plan_load(const Arguments& arguments, const IsColumn& is_column) {
  arguments.require_one_of("--identity", "--identity-column");
  if (!arguments.has("--encrypt") && !arguments.has("--link"))
    throw UsageError("--encrypt is required, or --link");
  Plan plan;
  for (const std::string option : {"--encrypt", "--keep"}) {
    for (const std::string& item : list_items(arguments, option))
      add_column(plan.columns, parse_column(item, option, is_column));
  }
  if (arguments.has("--scope-by-column")) scope_by_name(plan.columns);
  add_owner(plan, arguments, is_column);
  add_link(plan, arguments);
  add_buckets(plan, arguments);
  add_labels(plan, arguments);
  add_nulls(plan, arguments);
  add_primary_key(plan, arguments, is_column);
  if (plan.all_columns().size() + (plan.numbers_rows ? 1 : 0) > kMaxTableColumns)
    throw UsageError("a table in PostgreSQL has at most 1,600 columns; load the columns into several tables");
  plan.pad_to = pad_to(arguments);
  plan.encrypts_twice = arguments.has("--encrypt-twice");
  plan.takes_invalid_as_null = arguments.has("--invalid-as-null");
  plan.skips_unowned = arguments.has("--skip-unowned");
  plan.allows_repeats = arguments.has("--allow-repeats");
  return plan;
}

}  // namespace ibeet::cli
