#include <algorithm>
#include <set>

#include "draft/sources.h"
#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/header.h"
#include "input/files/record.h"

namespace ibeet::draft {
namespace {

bool lists_patients(const std::string& table) {
  return table == "patients" || table == "patient" || table == "people" || table == "persons";
}

// The first line that has one of the owner's possible names.
input::HeaderPlace find_header(const Sample& sample, std::string_view start) {
  if (sample.owners.size() == 1) return input::find_header(start, sample.owners, sample.options);
  std::optional<input::HeaderPlace> first;
  for (const std::string& name : owner_names(sample, lists_patients(sample.table))) try {
      const input::HeaderPlace place = input::find_header(start, {name}, sample.options);
      if (!first || place.line < first->line) first = place;
    } catch (const Error&) {
      continue;
    }
  if (!first) ask_for_owner("found no header with a column that is plainly the owner");
  return *first;
}

size_t filled_cells(const input::Record& record) {
  size_t filled = 0;
  for (size_t i = 0; i < record.size(); ++i) filled += record[i].empty() ? 0 : 1;
  return filled;
}

bool is_value(std::string_view cell) {
  return input::try_read(input::ValueType::number, cell) ||
         input::try_read(input::ValueType::timestamp, cell) ||
         std::ranges::count_if(cell, input::is_digit) >
             std::max(6L, std::ranges::count_if(cell, input::is_letter));
}

// In a file with no header, a patient's row may have a cell such as "patient".
bool may_be_data(const input::Record& header, std::string_view start, input::Dialect dialect) {
  for (size_t i = 0; i < header.size(); ++i) {
    if (is_value(header[i])) return true;
  }
  input::Lines lines(start, 1);
  try {
    for (input::Record row(dialect); row.read(lines);) {
      if (row.line() < header.line() && filled_cells(row) >= filled_cells(header)) return true;
      size_t same = 0;
      for (size_t i = 0; i < row.size(); ++i) same += !row[i].empty() && row[i] == header[i] ? 1 : 0;
      // More would be the header again.
      if (same != 0 && same + 1 < filled_cells(header)) return true;
    }
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch): a title need not be CSV; a row is refused later
  }
  return false;
}

std::vector<std::string> read_header(const Sample& sample, input::Lines& file) {
  const std::string_view start = file.peek(input::kLookAhead);
  if (input::is_blank(start)) input::refuse("the file is empty, or its header is over the limit of 1 MiB");
  const input::HeaderPlace place = find_header(sample, start);
  const input::Dialect dialect{place.delimiter, sample.options.has_quotes};
  input::Lines lines(start, 1);
  while (lines.line() < place.line && !lines.next_piece().empty()) {
  }
  input::Record header(dialect);
  header.read(lines);
  if (!sample.options.header_line && may_be_data(header, start, dialect)) {
    input::refuse(
        place.line,
        "this may be a patient's row, which must not get into a plan; give --header-line if it is the "
        "header, or --columns if there is none");
  }
  std::vector<std::string> names;
  for (size_t i = 0; i < header.filled_size(); ++i) {
    // A stray quote pulls rows into a name.
    if (input::has_line_break(header[i]) && header[i].find(place.delimiter) != std::string_view::npos)
      input::refuse(place.line,
                    "a name in the header seems to hold rows; correct its quotes, or give --no-quotes");
    names.push_back(input::column_name(header[i]));
  }
  return names;
}

}  // namespace

Sources csv_sources(const Sample& sample, input::Lines& lines) {
  const std::vector<std::string> names =
      sample.options.header.empty() ? read_header(sample, lines) : sample.options.header;
  const std::multiset<std::string> all(names.begin(), names.end());
  Sources sources;
  for (const std::string& name : names) {
    if (!name.empty() && all.count(name) == 1) sources.columns.push_back({name, name});
  }
  sources.left_out = names.size() - sources.columns.size();
  sources.owner = choose_owner(sample, sources.columns, lists_patients(sample.table));
  return sources;
}

}  // namespace ibeet::draft
