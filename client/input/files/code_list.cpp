#include "input/files/code_list.h"

#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/record.h"

namespace ibeet::input {
namespace {

void read_lines(Source source, const std::string& encoding, const CodeVisitor& visit) {
  Lines lines(std::move(source), encoding);
  std::string text;
  for (size_t line = 1; lines.next_line(text, kMaxRowSize); line = lines.line()) {
    if (text.size() > kMaxRowSize) refuse(line, "the line is longer than any value", ErrorCode::too_large);
    const std::string_view cells = trim(text);
    const size_t tab = std::min(cells.find('\t'), cells.size());
    visit(clean(cells.substr(0, tab)), clean(cells.substr(tab)));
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
