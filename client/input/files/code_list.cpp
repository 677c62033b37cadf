#include "input/files/code_list.h"

#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/record.h"

namespace ibeet::input {
namespace {

std::string take_cell(std::string_view& cells) {
  const std::string_view cell = cells.substr(0, cells.find('\t'));
  cells = trim(cells.substr(cell.size()));
  return clean(cell);
}

void visit_without_quotes(std::string_view text, const CodeVisitor& visit) {
  Lines lines(text, 1);
  Record record({'\t'});
  try {
    record.read(lines);
  } catch (const Error&) {
    return;
  }
  visit(clean(record[0]), clean(record[1]));
}

void read_lines(Source source, const std::string& encoding, const CodeVisitor& visit) {
  Lines lines(std::move(source), encoding);
  std::string text;
  for (size_t line = 1; lines.next_line(text, kMaxRowSize); line = lines.line()) {
    if (text.size() > kMaxRowSize) refuse(line, "the line is longer than any value", ErrorCode::too_large);
    // Quotes may be a spreadsheet's or the value's own, so the line is read both ways.
    if (text.find('"') != std::string::npos) visit_without_quotes(trim(text), visit);
    std::string_view cells = trim(text);
    const std::string value = take_cell(cells);
    visit(value, take_cell(cells));
  }
}

void read_table(Source source, const std::vector<std::string>& names, const ReadOptions& options,
                const CodeVisitor& visit) {
  std::vector<Column> columns{{names.front()}};
  if (names.back() != names.front()) columns.push_back({names.back()});
  TableReader table(std::move(source), columns, options);
  while (table.next()) visit(table.cells().front().value_or(""), table.cells().back().value_or(""));
}

}  // namespace

void read_code_list(Source source, const std::vector<std::string>& columns, const ReadOptions& options,
                    const CodeVisitor& visit) {
  bool has_any = false;
  const CodeVisitor visit_filled = [&](std::string_view value, std::string_view label) {
    has_any |= !value.empty();
    if (!value.empty()) visit(value, label.empty() ? value : label);
  };
  if (columns.empty()) {
    read_lines(std::move(source), options.encoding, visit_filled);
  } else {
    read_table(std::move(source), columns, options, visit_filled);
  }
  if (!has_any) refuse("the file holds no value");
}

}  // namespace ibeet::input
