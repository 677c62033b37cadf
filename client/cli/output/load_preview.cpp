#include "cli/output/load_preview.h"

#include <algorithm>
#include <set>

#include "cli/files/io.h"
#include "ibeet/error.h"

namespace ibeet::cli {
namespace {

constexpr size_t kShownRows = 5;
constexpr size_t kShownBytes = 200;

bool is_match_key(const load::Column& column) { return column.type() == ValueType::match_key; }

std::string names_of(const std::vector<load::Column>& columns, bool encrypted) {
  std::string names;
  const auto add = [&names](const std::string& name) {
    names.append(names.empty() ? "" : ", ").append(name);
  };
  for (const load::Column& column : columns) {
    if (column.is_encrypted == encrypted && !is_match_key(column)) add(column.name);
  }
  if (const size_t keys = std::ranges::count_if(columns, is_match_key); encrypted && keys != 0)
    add(count_of(keys, "match key"));
  return names.empty() ? "none" : names;
}

std::string scopes_line(const std::vector<load::Column>& columns) {
  std::string line;
  std::set<std::string> seen{""};
  for (const load::Column& column : columns) {
    if (seen.insert(column.label).second)
      line.append(line.empty() ? "\nScopes: " : ", ").append(column.label);
  }
  return line;
}

// In quotes, so that spaces show, and the text NULL is not taken for no value.
SecretText shown(const input::Cell& cell) {
  if (!cell) return "NULL";
  const std::string_view start = cell->substr(0, input::utf8_prefix_size(cell->substr(0, kShownBytes)));
  SecretText text = "\"";
  for (const char c : printable(start)) c == '\n' ? text += "\\n" : text += c;
  return text + (start.size() < cell->size() ? "\"..." : "\"");
}

void write_row(Output& output, const load::Plan& plan, std::span<const input::Cell> row,
               const plan::Person& person) {
  size_t width = 0;
  for (const load::Column& column : plan.columns) width = std::max(width, column.name.size());
  const auto write = [&](std::string name, const char* fate, std::string_view value) {
    name.resize(std::max(width, size_t{8}), ' ');
    output.write("  " + std::string(std::string_view(printable(name))) + "  " + fate + "  ");
    output.write_line(value);
  };
  for (size_t i = 0; i < plan.columns.size(); ++i)
    write(plan.columns[i].name, plan.columns[i].is_encrypted ? "encrypted" : "IN CLEAR ", shown(row[i]));
  for (const auto& [role, source] : plan.link_sources)
    write(std::string(linkage::name_of(role)), "to link  ",
          shown(person[role].empty() ? input::Cell() : person[role]));
  const Period period = plan.period_of(row);
  if (period != kNoPeriod) write("period", "IN CLEAR ", std::to_string(period));
}

}  // namespace

std::string describe_columns(const std::vector<load::Column>& columns) {
  return "Encrypted: " + names_of(columns, true) + "\nIn clear: " + names_of(columns, false) +
         scopes_line(columns);
}

void preview_load(const load::Plan& plan, load::FileRows& rows) {
  Output output;
  output.write_line(describe_columns(rows.columns_in_file_order()));
  size_t shown_rows = 0;
  size_t count = 0;
  try {
    count = rows.read([](std::string_view, std::span<const input::Cell>, size_t) {},
                      [&](std::span<const input::Cell> row, const plan::Person& person, size_t line) {
                        if (++shown_rows > kShownRows) return;
                        output.write_line("\nLine " + std::to_string(line) + ":");
                        write_row(output, plan, row, person);
                      });
  } catch (const Error&) {
    output.finish();  // the rows before the fault may explain it
    throw;
  }
  output.write_line("\nWould load " + count_of(count, "row") + ". Nothing was sent.");
  output.finish();
}

}  // namespace ibeet::cli
