#include "cli/options/load_by_plan.h"

#include "cli/files/io.h"
#include "cli/files/key_file.h"

namespace ibeet::cli {
namespace {

// As an item of a flag's list.
std::string in_quotes(const std::string& name) {
  std::string quoted = "\"";
  for (const char c : name) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

void add_file_settings(Arguments::Values& values, const plan::Table& table) {
  for (auto [name, texts] : table.file) {
    std::vector<std::string>& given = values.at("--" + name);
    if (name == "columns") {
      for (std::string& text : texts) text = in_quotes(text);
    }
    if (texts.empty()) {
      given = {"true"};
    } else if (given.empty() || given == texts) {
      given = texts;
    } else {
      throw UsageError("--" + name + " contradicts what the plan says of the table's file");
    }
  }
}

}  // namespace

const plan::Table& chosen_table(const plan::Plan& plan, const Arguments& arguments) {
  if (!arguments.has("--table") && plan.tables.size() == 1) return plan.tables.front();
  return plan.table(arguments.get("--table"));
}

Arguments with_plan(const Arguments& given, const std::vector<Option>& options, const plan::Table& table) {
  for (const std::string option :
       {"--identity", "--identity-column", "--encrypt", "--keep", "--link", "--index", "--index-bits",
        "--label", "--label-all", "--period", "--period-column", "--scope-by-column", "--primary-key",
        "--row-id", "--pad-to", "--inline"}) {
    if (given.has(option)) throw UsageError(option + " and --plan exclude each other; say it in the plan");
  }
  if (given.has("--upsert") && table.primary_key.empty())
    throw UsageError("--upsert needs a primary_key in the plan's table");
  Arguments::Values values;
  for (const Option& option : options) values[option.name] = given.all(option.name);
  values["--table"] = {table.sql_name()};
  if (table.is_inline) values["--inline"] = {"true"};
  const auto unless_given = [&](const std::string& option, const std::filesystem::path& path) {
    if (!given.has(option) && !path.empty()) values[option] = {path.string()};
  };
  unless_given("--params", table.keys.params);
  unless_given("--tag-key", table.keys.tag_key);
  unless_given("--writer-key", table.keys.writer_key);
  if (!given.has("--dry-run") || std::filesystem::exists(table.keys.shift_key))
    unless_given("--shift-key", table.keys.shift_key);
  add_file_settings(values, table);
  return Arguments(std::move(values));
}

std::optional<TagKey> read_shift_key(const Arguments& arguments, const plan::Table& table) {
  if (!table.shifts()) return std::nullopt;
  if (arguments.has("--shift-key")) return read_one<TagKey>(arguments.get("--shift-key"));
  if (!arguments.has("--dry-run"))
    throw UsageError("the table shifts dates; give --shift-key, or shift_key in the plan");
  notice("there is no shift key here, so a load would shift the dates by other amounts");
  return TagKey::generate();
}

}  // namespace ibeet::cli
