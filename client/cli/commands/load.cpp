#include <csignal>
#include <filesystem>

#include "cli/commands/all.h"
#include "cli/files/key_file.h"
#include "cli/options/common.h"
#include "cli/options/labelling.h"
#include "cli/options/load_by_plan.h"
#include "cli/options/load_plan.h"
#include "cli/options/reading.h"
#include "cli/output/load_preview.h"
#include "cli/output/progress.h"
#include "cli/session.h"
#include "declare/verify.h"
#include "input/cells/text.h"
#include "load/bucket_index.h"
#include "load/loader.h"

namespace ibeet::cli {
namespace {

// The file's text, which is not touched until it is needed.
class Input {
 public:
  explicit Input(const Arguments& arguments)
      : options_(file_options(arguments)), path_(arguments.get("FILE")) {
    options_.conventions = conventions(arguments);
  }

  InputFile& file() { return file_ ? *file_ : file_.emplace(path_); }
  bool has_column(const std::string& name) {
    return in_file(file(), [&] { return input::has_column(*lines(), name, options_); });
  }
  load::FileRows take_rows(const load::Plan& plan) {
    return in_file(file(), [&] { return load::FileRows(plan, std::move(lines()), options_); });
  }

 private:
  std::unique_ptr<input::Lines>& lines() {
    const input::Source source = [this](std::span<char> buffer) { return file().read(buffer); };
    if (!lines_) lines_ = std::make_unique<input::Lines>(source, options_.encoding);
    return lines_;
  }

  input::ReadOptions options_;
  std::string path_;
  std::optional<InputFile> file_;
  std::unique_ptr<input::Lines> lines_;
};

// "clinic" for keys/clinic.params
std::string authority_name(const std::string& params_path) {
  const std::string stem = std::filesystem::path(params_path).stem().string();
  const bool is_a_name = params_path != "-" && !params_path.starts_with("/dev/") && input::is_text(stem);
  return is_a_name ? stem : "";
}

void report(const load::FileRows& rows, const load::Plan& plan, const Arguments& arguments) {
  for (const std::string& warning : rows.warnings()) notice(printable(warning));
  if (!plan.link_sources.empty() && !arguments.has("--tag-key"))
    notice(
        "the match keys have no --tag-key, so whoever gets consent can test guesses of names and birth "
        "dates");
}

int run_dry(const Arguments& arguments, const load::Plan& plan, Input& input) {
  load::FileRows rows = input.take_rows(plan);
  in_file(input.file(), [&] { preview_load(plan, rows); });
  report(rows, plan, arguments);
  return kExitSuccess;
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

// `check` may refuse the table before anything is sent.
int send(const Arguments& arguments, load::Plan plan, Input& input, const TagKey* tag_key,
         const std::function<void(const load::Target&, const Params&)>& check) {
  const std::string settings = connection_string(arguments);
  const std::string& table = arguments.get("--table");
  const auto params = read_one<Params>(arguments.get("--params"));
  const client::WriterOptions options{.tag_key = tag_key != nullptr ? std::optional(*tag_key) : std::nullopt,
                                      .is_inline = arguments.has("--inline"),
                                      .writer_key = read_writer_key(arguments),
                                      .allows_mixed = arguments.has("--allow-mixed")};
  const InputFile& file = input.file();

  Connection connection(settings);
  pqxx::work transaction(connection.get());
  transaction.exec("SET TRANSACTION ISOLATION LEVEL READ COMMITTED");
  const load::Target target(client::Database(transaction), table, notice);
  check(target, params);
  const load::Loader loader(target, std::move(plan), options, notice);
  load::FileRows rows = input.take_rows(loader.plan());
  const std::vector<load::Column> columns = rows.columns_in_file_order();
  const load::Loader::Loaded loaded = in_file(file, [&] {
    Progress progress(file.size());
    return loader.load(rows, params, [&](size_t read) { progress.update(read, file.bytes_read()); });
  });
  loader.finish(params, authority_name(arguments.get("--params")));
  transaction.commit();

  report(rows, loader.plan(), arguments);
  const std::string replaced = arguments.has("--upsert")
                                   ? "Replaced " + count_of(loaded.replaced_rows, "row") + " that it had.\n"
                                   : "";
  const std::string& shown_table = arguments.has("--plan") ? loader.table().name : table;
  print_after_commit("Loaded " + count_of(loaded.rows, "row") + " with " +
                     count_of(loaded.values, "encrypted value") + " into " +
                     (loaded.is_new_table ? "new table " : "table ") + shown_table + ".\n" + replaced +
                     describe_columns(columns));
  load::index_buckets(connection.get(), loader.table(), columns, notice);
  return kExitSuccess;
}

int load_by_flags(const Arguments& arguments) {
  if (arguments.has("--shift-key")) throw UsageError("--shift-key needs --plan");
  Input input(arguments);
  load::Plan plan =
      plan_load(arguments, [&input](const std::string& name) { return input.has_column(name); });
  arguments.forbid_both("--inline", "--writer-key");
  if (arguments.has("--dry-run")) return run_dry(arguments, plan, input);
  const std::vector<load::Column> columns = plan.columns;
  return send(
      arguments, std::move(plan), input, read_tag_key(arguments).get(),
      [&](const load::Target& target, const Params&) { load::refuse_planned_columns(target, columns); });
}

int load_by_plan(const Arguments& given) {
  const plan::Plan declared = plan::read_plan(given.get("--plan"));
  const plan::Table& table = chosen_table(declared, given);
  const Arguments arguments = with_plan(given, load_command().options, table);
  arguments.forbid_both("--inline", "--writer-key");
  Input input(arguments);
  const std::optional<TagKey> shift_key = read_shift_key(arguments, table);
  load::Plan plan = load::plan_of(table, shift_key);
  add_handling(plan, arguments);
  if (arguments.has("--dry-run")) return run_dry(arguments, plan, input);
  const auto tag_key = read_tag_key(arguments);
  plan::check_keys(table, tag_key.get(), shift_key ? &*shift_key : nullptr);
  return send(arguments, std::move(plan), input, tag_key.get(),
              [&](const load::Target& target, const Params& params) {
                declare::verify(target.database(), table,
                                {tag_key.get(), &params, shift_key ? &*shift_key : nullptr});
              });
}

int run_load(const Arguments& arguments) {
  return arguments.has("--plan") ? load_by_plan(arguments) : load_by_flags(arguments);
}

}  // namespace

Command load_command() {
  Command command{
      "load",
      "Encrypt the columns of a CSV or NDJSON file into a table",
      {Option::required("FILE", "", "The file, gzipped or not, or - for standard input"),
       database_option(),
       Option::optional("--plan", "FILE",
                        "Declares the table's columns and names its keys, in place of flags"),
       Option::optional("--table", "NAME", "Required. Appended to; without a plan, created if need be"),
       Option::flag("--upsert", "Replace the rows that have the same primary key"),
       Option::optional("--params", "FILE", "Required, or in the plan. The authority's public parameters"),
       Option::optional("--identity", "ID", "Whose values they all are"),
       Option::optional("--identity-column", "[NAME=]COL[:TYPE]",
                        "Names each row's owner; sent in clear unless in --encrypt"),
       Option::optional("--encrypt", "[NAME=]COL[:TYPE],...",
                        std::string("Columns to encrypt. Types: ") + input::kReadingNames)
           .repeatable(),
       Option::optional("--keep", "[NAME=]COL[:TYPE],...", "Columns to send in clear; no others are sent")
           .repeatable(),
       Option::flag("--dry-run",
                    "Show the first rows and every warning; needs no server, table or parameters"),
       Option::optional("--link", "ROLE=COL,...",
                        "Add match keys for \"ibeet link\". Roles: given, family, birth, postcode, house, "
                        "street, town, sex, phone, email, number")
           .repeatable(),
       Option::optional("--index", "COL,...",
                        "Show a few bits of these identifiers' keyed tags, for quick look-ups")
           .repeatable(),
       Option::optional("--index-bits", "N", "How many, from 1 to 24; default: 16"),
       Option::flag("--allow-repeats", "Index a column although its values repeat much"),
       Option::optional("--null-in", "COL=TEXT", "A cell that means NULL in this column").repeatable(),
       Option::flag("--invalid-as-null", "Load NULL for a cell that is no value of its type, and count them"),
       Option::flag("--skip-unowned", "Skip rows that have no identity, and count them"),
       Option::optional("--label", "COL[=SCOPE],...",
                        "Label these, so that consent can go by scope; default: TABLE.COL")
           .repeatable(),
       Option::flag("--label-all", "Label every encrypted column, and the match keys as TABLE.link"),
       period_option(),
       period_column_option(),
       Option::flag("--scope-by-column", "Encrypt to IDENTITY/COLUMN, which takes a key for each column"),
       Option::optional("--primary-key", "COL,...", "A new table's primary key, of columns in --keep"),
       Option::optional("--row-id", "NAME", "Give a new table a primary key that numbers its rows"),
       tag_key_option(),
       pad_to_option(),
       writer_key_option(),
       Option::optional("--shift-key", "FILE", "The key that a plan's dates are shifted by"),
       encrypt_twice_option(),
       Option::flag("--allow-mixed",
                    "Append under another tag key, type or scope than the column's values have"),
       Option::flag("--inline", "Give each value a capsule of its own: it stands alone, but is far larger")},
      "ibeet load visits.csv --db clinic --plan clinic.toml --table visits\n"
      "ibeet load visits.csv --db clinic --table visits --params clinic.params \\\n"
      "  --identity-column patient --encrypt diagnosis,weight:number --keep day:date",
      run_load};
  add_file_options(command);
  add_convention_options(command);
  return command;
}

}  // namespace ibeet::cli
