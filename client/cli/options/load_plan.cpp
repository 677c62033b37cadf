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

// Not one within a path's brackets.
size_t first_equals(std::string_view text) {
  const std::string_view before = text.substr(0, text.find('='));
  const bool is_within = std::ranges::count(before, '[') > std::ranges::count(before, ']') &&
                         text.find(']', before.size()) != std::string_view::npos;
  return is_within ? std::string_view::npos : text.find('=');
}

// [NAME=]COLUMN
Column parse_renaming(std::string_view text, const std::string& option, const IsColumn& is_column) {
  const size_t equals = first_equals(text);
  if (equals == std::string_view::npos || is_column(source_name(text, option)))
    return {checked_name(text, option), source_name(text, option), std::nullopt};
  return {checked_name(text.substr(0, equals), option), source_name(text.substr(equals + 1), option),
          std::nullopt};
}

// [NAME=]COLUMN[:TYPE]
Column parse_column(std::string_view text, const std::string& option, const IsColumn& is_column) {
  const auto [untyped, reading] = split_type(text, [&](const std::string& name) {
    if (option == "--identity-column")
      return is_column(name) || is_column(name.substr(first_equals(name) + 1));
    // Release 1.0 knew these three as types, and took any other for the end of a header.
    const std::string_view suffix = input::trim(std::string_view(name).substr(name.rfind(':') + 1));
    return suffix != "text" && suffix != "number" && suffix != "date" && is_column(name);
  });
  Column column = parse_renaming(untyped, option, is_column);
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
  const Column owner = parse_column(arguments.get("--identity-column"), "--identity-column", is_column);
  auto named = find(plan.columns, owner.name);
  if (named == plan.columns.end() && owner.name == owner.source)
    named = std::ranges::find(plan.columns, owner.source, &Column::source);
  if (named != plan.columns.end() && owner.name != owner.source && named->source != owner.source)
    named = plan.columns.end();
  plan.identity_column = named - plan.columns.begin();
  if (named == plan.columns.end()) add_column(plan.columns, owner);
  Column& column = plan.columns[*plan.identity_column];
  // Else `extract`, given the same --identity-column, would issue 007 for the owner 7.
  if (column.reading && column.type() != owner.type())
    throw UsageError("an identity is text, unless --identity-column itself has the :TYPE");
  try {
    column.reading = input::owner_reading(column.source, owner.reading ? owner.reading : column.reading);
  } catch (const Error& error) {
    throw UsageError(std::string("--identity-column: ") + error.what());
  }
  // A later load could not see how the table spells its owners.
  if (column.is_encrypted && column.reading->is_assumed) column.reading->is_reference = false;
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
    const std::string text = given.substr(equals + 1);
    bool is_loaded = false;
    for (Column& column : plan.columns) {
      if (!input::is_same_name(column.source, source)) continue;
      column.nulls.push_back(text);
      is_loaded = true;
    }
    for (const auto& [role, role_source] : plan.link_sources) {
      if (!input::is_same_name(role_source, source)) continue;
      plan.link_nulls.emplace(role, text);
      is_loaded = true;
    }
    if (!is_loaded) throw UsageError("--null-in names a column that is not loaded");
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
  add_primary_key(plan, arguments, is_column);
  if (plan.all_columns().size() + (plan.numbers_rows ? 1 : 0) > kMaxTableColumns)
    throw UsageError("a table in PostgreSQL has at most 1,600 columns; load the columns into several tables");
  for (Column& column : plan.columns) column.pad_to = column.is_encrypted ? pad_to(arguments) : 0;
  add_handling(plan, arguments);
  return plan;
}

void add_handling(Plan& plan, const Arguments& arguments) {
  add_nulls(plan, arguments);
  for (Column& column : plan.columns) {
    column.takes_invalid_as_null |= arguments.has("--invalid-as-null");
    column.allows_repeats |= arguments.has("--allow-repeats");
  }
  plan.encrypts_twice |= arguments.has("--encrypt-twice");
  plan.skips_unowned |= arguments.has("--skip-unowned");
  plan.replaces_rows = arguments.has("--upsert");
}

}  // namespace ibeet::cli
