#include "cli/commands/all.h"
#include "cli/files/io.h"
#include "cli/files/key_file.h"
#include "cli/options/planned_key.h"
#include "cli/session.h"
#include "declare/apply.h"

namespace ibeet::cli {
namespace {

// Whoever extends a table that shifts already need not hold this key.
std::optional<TagKey> read_shift_key(const Arguments& arguments, const plan::Plan& plan) {
  const bool is_at_hand = std::ranges::any_of(plan.tables, &plan::Table::shifts) &&
                          (arguments.has("--shift-key") || std::filesystem::exists(plan.keys.shift_key));
  return is_at_hand ? read_key<TagKey>(arguments, "--shift-key", plan.keys.shift_key) : std::nullopt;
}

// By the table's name.
std::map<std::string, declare::Texts> columns_to_drop(const Arguments& arguments, const plan::Plan& plan) {
  std::map<std::string, declare::Texts> columns;
  for (const std::string& item : arguments.all("--drop-column")) {
    const auto table = std::ranges::find_if(
        plan.tables, [&item](const plan::Table& each) { return item.starts_with(each.name + '.'); });
    if (table == plan.tables.end())
      throw UsageError("--drop-column takes TABLE.COLUMN, with a table of the plan");
    columns[table->name].insert(item.substr(table->name.size() + 1));
  }
  return columns;
}

int run_apply(const Arguments& arguments) {
  const plan::Plan plan = plan::read_plan(arguments.get("PLAN"));
  const std::optional<TagKey> tag_key = read_key<TagKey>(arguments, "--tag-key", plan.keys.tag_key);
  const std::optional<TagKey> shift_key = read_shift_key(arguments, plan);
  if (tag_key && shift_key && tag_of({}, &*tag_key) == tag_of({}, &*shift_key))
    throw std::runtime_error("the shift key is the tag key, so every analyst could undo the shift");
  const std::optional<Params> params = read_key<Params>(arguments, "--params", plan.keys.params);

  std::map<std::string, declare::Texts> dropped = columns_to_drop(arguments, plan);

  Session session(arguments);
  const declare::Neighbours neighbours = declare::read_neighbours(session.database());
  std::vector<std::string> lines;
  for (const plan::Table& table : plan.tables) {
    const std::optional<Params> own = table.keys.params == plan.keys.params
                                          ? params
                                          : std::optional(read_one<Params>(table.keys.params.string()));
    if (!own) throw UsageError("give --params, or params in the plan");
    const declare::Keys keys{tag_key ? &*tag_key : nullptr, &*own, shift_key ? &*shift_key : nullptr};
    const declare::Leave leave{dropped[table.name], arguments.has("--adopt-derived")};
    try {
      for (const std::string& change : declare::apply(session.database(), table, keys, neighbours, leave))
        lines.push_back(table.name + ": " + change);
    } catch (const declare::Disagreement& disagreement) {
      throw std::runtime_error(plan.path.string() + ", line " + std::to_string(disagreement.line()) + ": " +
                               disagreement.what());
    }
  }
  const bool is_dry = arguments.has("--dry-run");
  if (!is_dry) session.commit();
  for (const std::string& line : lines) print_line(line);
  if (lines.empty()) {
    print_line("The database agrees with the plan already.");
  } else {
    print_line(is_dry ? "Would make " + count_of(lines.size(), "change") + "; nothing was changed."
                      : "Made " + count_of(lines.size(), "change") + '.');
  }
  return kExitSuccess;
}

}  // namespace

Command plan_apply_command() {
  return {
      "plan apply",
      "Create a plan's tables, or extend them, and have the server enforce it",
      {Option::required("PLAN", "", "The plan's file"), database_option(),
       Option::optional("--params", "FILE", "The authority's parameters; default: the plan's"),
       Option::optional("--tag-key", "FILE", "The tag key; default: the plan's"),
       Option::optional("--shift-key", "FILE", "The key that shifts dates; default: the plan's"),
       Option::optional("--drop-column", "TABLE.COLUMN", "Drop a column that the plan now leaves out")
           .repeatable(),
       Option::flag("--adopt-derived", "Take your word that this plan derived an undeclared table's values"),
       Option::flag("--dry-run", "Show what would change, and change nothing")},
      "ibeet plan apply clinic.toml --db clinic",
      run_apply};
}

}  // namespace ibeet::cli
