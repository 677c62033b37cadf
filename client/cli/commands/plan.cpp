#include "ibeet/plan/plan.h"

#include "cli/commands/all.h"
#include "cli/files/io.h"
#include "input/cells/text.h"

namespace ibeet::cli {
namespace {

std::string describe(const plan::Column& column) {
  std::string text = column.name + ": " + (column.is_clear ? "clear " : "encrypted ") + column.meaning();
  if (!column.from.empty() && column.from != column.name) text += ", from " + column.from;
  if (!column.scope.empty()) text += ", scope " + column.scope;
  if (!column.identity_scope.empty()) text += ", to OWNER/" + column.identity_scope;
  if (!column.values.empty()) text += ", " + input::count_of(column.values.size(), "value");
  return text;
}

void write_values(Output& output, const plan::Column& column) {
  for (const plan::MapEntry& entry : column.map)
    output.write_line(printable("    " + entry.from + " -> " + entry.to));
  if (!column.map.empty()) return;
  for (const plan::Value& value : column.values) output.write_line(printable("    " + value.text));
}

int show(const Arguments& arguments) {
  const plan::Plan plan = plan::read_plan(arguments.get("PLAN"));
  Output output;
  for (const plan::Table& table : plan.tables) {
    output.write_line(printable(table.name + (table.owner.empty() ? "" : ", owned by " + table.owner)));
    for (const plan::Column& column : table.columns) {
      output.write_line(printable("  " + describe(column)));
      if (arguments.has("--values")) write_values(output, column);
    }
  }
  output.finish();
  return kExitSuccess;
}

}  // namespace

Commands plan_commands() {
  const Command showing{"plan show",
                        "Check a plan and list its columns; needs no server and no key",
                        {Option::required("PLAN", "", "The plan's file"),
                         Option::flag("--values", "Also list the declared values and the maps' entries")},
                        "ibeet plan show clinic.toml",
                        show};
  return {
      {"plan", "Declare a clinic's tables once, for writers, server and analysts", {}, showing.example, {}},
      showing,
      plan_apply_command(),
  };
}

}  // namespace ibeet::cli
