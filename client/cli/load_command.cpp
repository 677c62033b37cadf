// ibeet load
#include <algorithm>
#include <csignal>
#include <filesystem>

#include "commands.h"
#include "common_options.h"
#include "csv/errors.h"
#include "csv/text.h"
#include "ibeet/client/column_check.h"
#include "ibeet/client/writer.h"
#include "key_file.h"
#include "load_target.h"
#include "progress.h"
#include "reading_options.h"

namespace ibeet::cli {
namespace {

std::vector<csv::Column> columns_to_read(const LoadPlan& plan) {
  std::vector<csv::Column> columns(plan.columns.size());
  std::transform(plan.columns.begin(), plan.columns.end(), columns.begin(), [](const LoadColumn& column) {
    return csv::Column{column.name, column.type.value_or(csv::ValueType::text)};
  });
  return columns;
}

std::vector<LoadColumn> in_file_order(const LoadPlan& plan, const csv::TableReader& reader) {
  std::map<size_t, LoadColumn> by_position;
  for (size_t i = 0; i < plan.columns.size(); ++i) by_position[reader.position(i)] = plan.columns[i];
  std::vector<LoadColumn> columns;
  columns.reserve(by_position.size());
  for (const auto& [position, column] : by_position) columns.push_back(column);
  return columns;
}

std::string names_of(const std::vector<LoadColumn>& columns, bool encrypted) {
  std::string names;
  for (const LoadColumn& column : columns) {
    if (column.is_encrypted == encrypted) names.append(names.empty() ? "" : ", ").append(column.name);
  }
  return names.empty() ? "none" : names;
}

// "clinic" for keys/clinic.params
std::string authority_name(const std::string& params_path) {
  const std::string stem = std::filesystem::path(params_path).stem().string();
  const bool is_a_name = params_path != "-" && !params_path.starts_with("/dev/") && csv::is_text(stem);
  return is_a_name ? stem : "";
}

std::vector<client::Column> columns_to_write(const LoadPlan& plan) {
  std::vector<client::Column> columns;
  columns.reserve(plan.columns.size());
  for (const LoadColumn& column : plan.columns) {
    columns.push_back({column.name, column.is_encrypted, column.is_encrypted ? plan.pad_to : 0, column.scope,
                       column.type.value_or(ValueType::text)});
  }
  return columns;
}

void require_match(const LoadTarget& target, const LoadColumn& column, const TagKey* tag_key) {
  using client::Mismatch;
  const auto stored = client::describe_column(target.database(), target.table(), column.name);
  const Mismatch found = client::mismatch(stored, {tag_key, 0, column.type.value_or(ValueType::text)});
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

void prepare_to_append(const LoadTarget& target, LoadPlan& plan, const TagKey* tag_key, bool allows_mixed) {
  target.prepare_to_append(plan.columns);
  for (const LoadColumn& column : plan.columns) {
    if (column.is_encrypted && !allows_mixed) require_match(target, column, tag_key);
  }
  if (!plan.primary_key.empty() && !target.has_primary_key())
    notice("the table exists and has no primary key; only a new table gets one");
}

// The writer would refuse the same rows, but cannot name the flag.
void send_row(const LoadPlan& plan, std::span<const client::Cell> row, client::Writer& writer) {
  const std::string_view identity =
      plan.identity_column ? row[*plan.identity_column].value_or("") : plan.identity;
  for (size_t i = 0; i < row.size(); ++i) {
    if (!plan.columns[i].is_encrypted || !row[i]) continue;
    if (identity.empty()) csv::refuse("the identity is empty, so nobody could decrypt the row");
    if (!plan.encrypts_twice && is_ciphertext(bytes_of(row[i].value_or("")))) {
      csv::refuse(
          "column \"" + plan.columns[i].name +
          "\": the value is encrypted already, and would equal no other. Copy such values with psql, or "
          "give --encrypt-twice");
    }
    if (plan.pad_to != 0 && row[i].value_or("").size() > plan.pad_to) {
      csv::refuse("column \"" + plan.columns[i].name + "\": the value is longer than --pad-to; raise it");
    }
  }
  writer.write(identity, row);
}

size_t send_rows(const LoadPlan& plan, csv::TableReader& reader, client::Writer& writer,
                 const InputFile& file) try {
  Progress progress(file.size());
  size_t rows = 0;
  while (reader.next()) {
    try {
      send_row(plan, reader.cells(), writer);
    } catch (const Error& error) {
      throw csv::at_line(reader.line(), error);
    }
    progress.update(++rows, file.bytes_read());
  }
  writer.finish();
  return rows;
} catch (const std::runtime_error& error) {
  // The rows go in several COPY statements, and the server's line is within one of them.
  if (std::string_view(error.what()).find("COPY ") == std::string_view::npos) throw;
  throw std::runtime_error(std::string(csv::trim(error.what())) +
                           "\nThe server's line 1 is the file's data row " +
                           std::to_string(writer.totals().rows + 1) + ".");
}

void report(const csv::TableReader::Skipped& skipped) {
  if (skipped.title_lines > 0)
    notice("skipped " + count_of(skipped.title_lines, "line") + " above the header");
  if (skipped.repeated_headers > 0)
    notice("skipped " + count_of(skipped.repeated_headers, "repeated header"));
  if (skipped.totals > 0) notice("skipped " + count_of(skipped.totals, "row") + " of totals");
}

// Failing now would invite a second load of the same rows.
void print_after_commit(const std::string& summary) {
  std::signal(SIGPIPE, SIG_IGN);
  try {
    Output output;
    output.write_line(summary);
    output.finish();
  } catch (const std::system_error& error) {
    notice(std::string("the rows are loaded, but ") + error.what());
  }
}

int run_load(const Arguments& arguments) {
  LoadPlan plan = plan_load(arguments);
  csv::ReadOptions read_options = file_options(arguments);
  read_options.conventions = conventions(arguments);
  const std::string settings = connection_string(arguments);
  arguments.forbid_both("--inline", "--writer-key");
  const auto params = read_one<Params>(arguments.get("--params"));
  const auto tag_key = read_tag_key(arguments);
  const client::WriterOptions options{.tag_key = tag_key ? std::optional(*tag_key) : std::nullopt,
                                      .is_inline = arguments.has("--inline"),
                                      .writer_key = read_writer_key(arguments),
                                      .encrypts_twice = plan.encrypts_twice};
  InputFile file(arguments.get("FILE"));

  const LoadTarget target(settings, arguments.get("--table"));
  if (target.exists()) prepare_to_append(target, plan, tag_key.get(), arguments.has("--allow-mixed"));
  csv::TableReader reader = in_file(file, [&] {
    return csv::TableReader([&](std::span<char> buffer) { return file.read(buffer); }, columns_to_read(plan),
                            read_options);
  });
  const std::vector<LoadColumn> columns = in_file_order(plan, reader);
  if (!target.exists()) target.create(columns, plan);

  client::Writer writer(target.database(), target.table(), columns_to_write(plan), params, options);
  const size_t rows = in_file(file, [&] { return send_rows(plan, reader, writer, file); });
  // Last, because until the commit it holds up other loads under the same new authority.
  target.register_authority(params, authority_name(arguments.get("--params")));
  target.commit();

  report(reader.skipped());
  print_after_commit("Loaded " + count_of(rows, "row") + " with " +
                     count_of(writer.totals().values, "encrypted value") + " into " +
                     (target.exists() ? "table " : "new table ") + arguments.get("--table") +
                     ".\nEncrypted: " + names_of(columns, true) + "\nIn clear: " + names_of(columns, false));
  return kExitSuccess;
}

}  // namespace

void add_load_command(Commands& commands) {
  commands.push_back(
      {"load",
       "Encrypt a CSV file's columns into a table",
       {Option::required("FILE", "", "The CSV file, or - for standard input"), database_option(),
        Option::required("--table", "NAME", "Created if it does not exist, else appended to"),
        params_option(), Option::optional("--identity", "ID", "Whose values they all are"),
        Option::optional("--identity-column", "COL",
                         "Names each row's owner; sent in clear unless in --encrypt"),
        Option::required("--encrypt", "COL[:number|:date],...", "Columns to encrypt").repeatable(),
        Option::optional("--keep", "COL[:number|:date],...", "Columns to send in clear; no others are sent")
            .repeatable(),
        Option::flag("--scope-by-column", "Encrypt to IDENTITY/COLUMN, so that consent can go by column"),
        Option::optional("--primary-key", "COL,...", "A new table's primary key, of columns in --keep"),
        Option::optional("--row-id", "NAME", "Give a new table a primary key that numbers its rows"),
        tag_key_option(), pad_to_option(), writer_key_option(), encrypt_twice_option(),
        Option::flag("--allow-mixed", "Append under another tag key or type than the column's values have"),
        Option::flag("--inline", "Give each value a capsule of its own: it stands alone, but is far larger")},
       "ibeet load visits.csv --db clinic --table visits --params clinic.params \\\n"
       "  --identity-column patient --encrypt diagnosis,weight:number --keep day:date",
       run_load});
  add_file_options(commands.back());
  add_convention_options(commands.back());
}

}  // namespace ibeet::cli
