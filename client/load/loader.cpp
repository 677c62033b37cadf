#include "load/loader.h"

#include <algorithm>

#include "ibeet/client/column_check.h"
#include "ibeet/client/types.h"
#include "input/cells/text.h"
#include "load/stored_owners.h"
#include "load/upsert.h"
#include "src/column_claims.h"
#include "src/declaration.h"
#include "src/locks.h"

namespace ibeet::load {
namespace {

constexpr const char* kGuardOfTable = R"(
  SELECT FROM pg_catalog.pg_trigger
  WHERE tgrelid OPERATOR(pg_catalog.=) $1::pg_catalog.regclass AND tgname OPERATOR(pg_catalog.=) 'ibeet_guard')";

std::vector<client::Column> columns_to_write(const Plan& plan) {
  std::vector<client::Column> columns;
  for (const Column& column : plan.all_columns()) {
    columns.push_back({column.name, column.is_encrypted, column.pad_to, column.scope, column.type(),
                       column.bucket_bits, column.label});
  }
  return columns;
}

EncryptOptions options_of(const Column& column, const TagKey* tag_key) {
  return {tag_key, 0, column.type(), 0,
          column.label.empty() ? std::nullopt : std::optional(Label{scope_id(column.label)})};
}

void require_same_scope(const Target& target, const Column& column) {
  using client::Mismatch;
  const Mismatch found = client::scope_mismatch(
      client::column_scopes(target.database(), target.table(), column.name), options_of(column, nullptr));
  if (found == Mismatch::none) return;
  const std::map<Mismatch, std::pair<std::string, std::string>> words{
      {Mismatch::needs_label, {"have labels", "give --label"}},
      {Mismatch::needs_no_label, {"have no labels", "label them first with \"ibeet rotate --label\""}},
      {Mismatch::other_scope, {"have another scope than \"" + column.label + '"', "give theirs in --label"}}};
  throw std::runtime_error("the values in column \"" + column.name + "\" " + words.at(found).first +
                           ", so a consent to a scope would cover only part of the column; " +
                           words.at(found).second + ", or give --allow-mixed if you are changing that");
}

void require_match(const std::vector<client::ValueDescription>& stored, const Column& column,
                   const TagKey* tag_key) {
  using client::Mismatch;
  const Mismatch found = client::mismatch(stored, options_of(column, tag_key));
  if (found == Mismatch::none) return;
  const std::string type = std::ranges::max(stored, {}, &client::ValueDescription::type).type;
  const std::map<Mismatch, std::pair<std::string, std::string>> words{
      {Mismatch::needs_tag_key, {"have a tag key", "give --tag-key"}},
      {Mismatch::needs_no_tag_key, {"have no tag key", "leave out --tag-key"}},
      {Mismatch::other_tag_key, {"are under another tag key", "give that --tag-key"}},
      {Mismatch::other_type, {"were written as type " + type, "give --encrypt " + column.name + ':' + type}}};
  throw std::runtime_error("the values in column \"" + column.name + "\" " + words.at(found).first +
                           ", so the new ones would not equal them; " + words.at(found).second +
                           ", or --allow-mixed if you are changing that");
}

void require_same_match_keys(const Target& target, const Plan& plan, const Notice& notice) {
  std::set<std::string> ours;
  for (const linkage::Parts key : plan.match_keys()) ours.insert(linkage::column_of(key));
  std::set<std::string> stored = target.encrypted_columns();
  std::erase_if(stored, [](const std::string& name) { return !linkage::is_key_column(name); });
  if (ours == stored) return;
  if (ours.empty()) return notice("the table has match keys, and without --link the new rows get none");
  if (stored.empty())
    throw std::runtime_error("the table has no match keys; --link makes them only in a new table");
  throw std::runtime_error(
      "the table's match keys are for other roles or of another recipe; give the --link that made it");
}

void claim_columns(const Target& target, const Plan& plan, const TagKey* tag_key, bool allows_mixed) {
  std::vector<client::Claim> claims;
  for (const Column& column : plan.all_columns()) {
    if (column.is_encrypted) claims.push_back({column.name, options_of(column, tag_key)});
  }
  if (const auto clash = client::claim_columns(target.database(), target.table(), claims, allows_mixed))
    throw std::runtime_error(client::describe(*clash) + "; give --allow-mixed if you are changing that");
}

void prepare_to_append(const Target& target, Plan& plan, const TagKey* tag_key, bool allows_mixed,
                       const Notice& notice) {
  target.prepare_to_append(plan.columns);
  if (plan.identity_column) follow_stored_owners(target, plan.columns[*plan.identity_column], allows_mixed);
  require_same_match_keys(target, plan, notice);
  claim_columns(target, plan, tag_key,
                allows_mixed);  // first, so that no commit falls between the two checks
  for (const Column& column : plan.all_columns()) {
    if (!column.is_encrypted) continue;
    const auto stored = client::describe_column(target.database(), target.table(), column.name);
    if (!allows_mixed) {
      require_match(stored, column, tag_key);
      require_same_scope(target, column);
    }
    // Only the user may decide that, since the server could say it of any column.
    if (column.bucket_bits == 0 &&
        std::ranges::any_of(stored, [](const auto& value) { return value.bucket_bits != 0; }))
      notice("column \"" + column.name +
             "\" has buckets; without --index, every look-up must open the new values");
  }
  if (!plan.primary_key.empty() && !plan.replaces_rows && target.primary_key().empty())
    notice("the table exists and has no primary key; only a new table gets one");
}

size_t send_rows(const Plan& plan, FileRows& rows, client::Writer& writer,
                 const std::function<void(size_t)>& on_row) try {
  size_t read = 0;
  std::vector<input::Cell> with_line;
  const auto write = [&](std::string_view identity, std::span<const input::Cell> row, size_t line) {
    if (!plan.replaces_rows) return writer.write(identity, row, plan.period_of(row));
    const std::string number = std::to_string(line);
    with_line.assign(row.begin(), row.end());
    with_line.emplace_back(number);
    writer.write(identity, with_line, plan.period_of(row));
  };
  const size_t count = rows.read(write, [&](auto&&...) { on_row(++read); });
  writer.finish();
  return count;
} catch (const std::exception& error) {  // libpqxx 8 throws no runtime_error
  if (std::string_view(error.what()).find("row is too big") != std::string_view::npos) {
    throw std::runtime_error(
        "a row is too wide for PostgreSQL, which has room for about 450 values; load the columns into "
        "several tables");
  }
  // The rows go in several COPY statements, and the server's line is within one of them.
  if (std::string_view(error.what()).find("COPY ") == std::string_view::npos) throw;
  throw std::runtime_error(std::string(input::trim(error.what())) +
                           "\nThe server's line 1 is the file's data row " +
                           std::to_string(writer.totals().rows + 1) + ".");
}

bool has_buckets(const Column& column) { return column.bucket_bits != 0; }

}  // namespace

void refuse_planned_columns(const Target& target, const std::vector<Column>& columns) {
  const client::Database& database = target.database();
  const std::string table = database.quoted(target.table());
  // Reading a declaration takes privileges that a load into an undeclared table does not need.
  if (!target.exists() || client::execute(database.transaction(), kGuardOfTable, table).empty()) return;
  const std::optional<client::Declaration> declared = client::declaration_of(database, table);
  if (!declared) return;
  for (const Column& column : columns) {
    const client::Fields* fields = declared->column(column.name);
    if (fields == nullptr || (fields->all("plan_derived").empty() && fields->all("plan_list").empty()))
      continue;
    throw std::runtime_error("a plan derives or lists the values of column \"" + column.name +
                             "\", and flags would store the file's as they are; give --plan");
  }
}

Loader::Loader(Target target, Plan plan, const client::WriterOptions& options, const Notice& notice)
    : target_(std::move(target)), plan_(std::move(plan)), options_(options) {
  options_.encrypts_twice = true;  // FileRows checks
  options_.allows_mixed = true;    // prepare_to_append does
  if (options.writer_key) client::take_turn_for_capsules(target_.database());
  if (std::ranges::any_of(plan_.columns, has_buckets) && target_.database().needs_update())
    throw std::runtime_error(
        "--index needs release 1.1 of the extension: have a superuser run ALTER EXTENSION ibeet UPDATE");
  if (target_.exists())
    prepare_to_append(target_, plan_, options.tag_key ? &*options.tag_key : nullptr, options.allows_mixed,
                      notice);
  if (plan_.replaces_rows && plan_.primary_key.empty() && target_.exists())
    std::ranges::copy(target_.primary_key(), std::back_inserter(plan_.primary_key));
}

Loader::Loaded Loader::load(FileRows& rows, const Params& params,
                            const std::function<void(size_t)>& on_row) const {
  if (!target_.exists()) target_.create(rows.columns_in_file_order(), plan_);
  std::vector<client::Column> columns = columns_to_write(plan_);
  std::optional<Upsert> upsert;
  if (plan_.replaces_rows) {
    upsert.emplace(target_, plan_);
    columns.push_back(client::Column::plain(Upsert::kLineColumn));
  }
  client::Writer writer(target_.database(), upsert ? Upsert::staging_table() : target_.table(), columns,
                        params, options_);
  const size_t count = send_rows(plan_, rows, writer, on_row);
  return {count, writer.totals().values, !target_.exists(), upsert ? upsert->merge(count) : 0};
}

void Loader::finish(const Params& params, const std::string& authority_name) const {
  target_.register_authority(params, authority_name);
}

}  // namespace ibeet::load
