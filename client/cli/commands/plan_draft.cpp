#include <algorithm>
#include <filesystem>

#include "cli/commands/all.h"
#include "cli/options/reading.h"
#include "draft/draft.h"
#include "draft/names.h"
#include "ibeet/plan/plan.h"

namespace ibeet::cli {
namespace {

constexpr size_t kMaxPipedSize = size_t{64} << 20;

// A file is read more than once, so what comes through a pipe is kept.
std::function<input::Source()> opener(const std::string& path, InputFile& file) {
  if (path == "-" || !file.size()) {
    return [bytes = file.read_all(kMaxPipedSize)] {
      return input::memory_source({bytes.data(), bytes.size()});
    };
  }
  return [path]() -> input::Source {
    return
        [again = std::make_shared<InputFile>(path)](std::span<char> buffer) { return again->read(buffer); };
  };
}

std::string stem_of(const std::string& path) {
  const std::string name = std::filesystem::path(path).filename();
  return name.substr(0, name.find('.'));
}

const std::string& text_of_option(const std::string& option, const std::string& value) {
  if (!input::is_text(value)) throw UsageError(option + " is not UTF-8");
  return value;
}

// The flags that say how the files are written go into the plan, under the same names.
void keep_file_options(const Arguments& arguments, draft::Table& table) {
  Command reading;
  add_file_options(reading);
  add_convention_options(reading);
  for (const Option& option : reading.options) {
    if (!arguments.has(option.name) || option.name == "--null") continue;
    std::string key = option.name.substr(2);
    std::ranges::replace(key, '-', '_');
    const std::string& value = text_of_option(option.name, arguments.get(option.name));
    table.file[key] = option.is_flag     ? "true"
                      : key == "columns" ? draft::toml_list(list_items(arguments, option.name))
                      : key == "delimiter" && value == "\\t" ? draft::toml_string("tab")
                      : option.value_name == "N" || option.value_name == "YEAR"
                          ? std::to_string(std::stoul(value))
                          : draft::toml_string(value);
  }
}

int run_draft(const Arguments& arguments) {
  draft::Sample sample{{}, {}, file_options(arguments)};
  sample.options.conventions = conventions(arguments);
  for (const std::string& null : arguments.all("--null")) text_of_option("--null", null);
  for (const std::string& owner : arguments.all("--owner"))
    sample.owners.push_back(input::column_name(text_of_option("--owner", owner)));
  const std::string keys = arguments.get_or("--keys", "clinic");
  Output output(arguments.get_or("--out", "-"), Output::Access::everyone);

  draft::Names names;
  std::vector<draft::Table> tables;
  for (const std::string& path : arguments.all("FILE")) {
    InputFile file(path);
    sample.table = names.take(stem_of(path), "records");
    sample.open = opener(path, file);
    draft::Table& table = tables.emplace_back(in_file(file, [&] { return draft::survey(sample); }));
    keep_file_options(arguments, table);
    if (sample.owners.empty())
      table.warnings.push_back("took \"" + table.columns.front().from +
                               "\" for the owner, which is in clear");
    for (const std::string& warning : table.warnings) notice(printable(file.name() + ": " + warning));
  }
  const std::string text = draft::plan_text(tables, text_of_option("--keys", keys));
  plan::parse_plan(text, "the draft");  // it may be over a plan's limits
  output.write(text);
  output.finish();
  return kExitSuccess;
}

}  // namespace

Command plan_draft_command() {
  Command command{
      "plan draft",
      "Propose a plan from sample files, with only the owners in clear",
      {Option::required("FILE", "", "CSV or NDJSON; each becomes a table of its name").repeatable(),
       Option::optional("--owner", "COL",
                        "The column of patients' ids; of several, the first that a file has")
           .repeatable(),
       Option::optional("--keys", "NAME", "As given to init; default: clinic"),
       Option::optional("--out", "FILE", "New file for the plan; default: standard output")},
      "ibeet plan draft patients.csv visits.csv --out clinic.toml",
      run_draft};
  add_file_options(command);
  add_convention_options(command);
  return command;
}

}  // namespace ibeet::cli
