#include "input/files/header.h"

#include <algorithm>

#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/record.h"

namespace ibeet::input {
namespace {

constexpr const char* kUsualDelimiters = ",;\t|";

// One line, read with one delimiter.
struct Candidate {
  HeaderPlace place;
  std::vector<std::string> missing;
  size_t named_cells = 0;
};

Candidate try_as_header(std::string_view text, HeaderPlace place, bool has_quotes,
                        const std::vector<std::string>& names) {
  Candidate candidate{place, names};
  Lines lines(text, place.line);
  Record record({place.delimiter, has_quotes});
  try {
    record.read(lines);
  } catch (const Error&) {
    return candidate;  // a title need not be CSV
  }
  for (size_t i = 0; i < record.size(); ++i) {
    if (record[i].empty()) continue;
    ++candidate.named_cells;
    const std::string name = column_name(record[i]);
    std::erase_if(candidate.missing, [&](const std::string& wanted) { return is_same_name(wanted, name); });
  }
  return candidate;
}

bool is_better(const Candidate& a, const Candidate& b) {
  if (a.missing.size() != b.missing.size()) return a.missing.size() < b.missing.size();
  return a.place.line == b.place.line && a.named_cells > b.named_cells;
}

// The file's cells stay out of the message: without a header, its first line is data.
[[noreturn]] void refuse_missing(const Candidate& best, size_t wanted, std::optional<size_t> line) {
  std::string names;
  for (const std::string& name : best.missing) names += (names.empty() ? "\"" : ", \"") + name + "\"";
  std::string remark;
  for (const std::string& name : best.missing) remark = remark.empty() ? remark_on_type(name) : remark;
  if (best.missing.size() < wanted || line || !remark.empty())
    refuse(line.value_or(best.place.line), "the header has no column " + names + remark);
  refuse("found no header with " + names + " in the first " + std::to_string(kMaxHeaderLine) +
         " lines; check the spelling, give --delimiter or --header-line, or for a file with no header "
         "--columns");
}

}  // namespace

HeaderPlace find_header(std::string_view start, const std::vector<std::string>& names,
                        const ReadOptions& options) {
  const std::optional<size_t> line = options.header_line;
  const std::string delimiters = options.delimiter ? std::string(1, *options.delimiter) : kUsualDelimiters;
  Candidate best{{1, delimiters.front()}, names};
  Lines lines(start, 1);
  for (size_t number = 1; number <= line.value_or(kMaxHeaderLine) && !start.empty(); ++number) {
    for (const char each : line.value_or(number) == number ? delimiters : "") {
      Candidate candidate = try_as_header(start, {number, each}, options.has_quotes, names);
      // A title that is just the one wanted name looks like the header of a one-column file.
      if (best.missing.empty() && candidate.missing.empty() && candidate.named_cells > 1 &&
          best.place.line < number) {
        refuse(number, "this line or line " + std::to_string(best.place.line) +
                           " may be the header; give --header-line");
      }
      if (is_better(candidate, best)) best = std::move(candidate);
    }
    if (best.missing.empty() && best.named_cells > 1) break;
    while (lines.line() == number && !start.empty()) start.remove_prefix(lines.next_piece().size());
  }
  if (!best.missing.empty()) refuse_missing(best, names.size(), line);
  return best.place;
}

std::vector<size_t> positions_in_header(const std::string& wanted, const std::vector<std::string>& names) {
  const bool has_exact = std::ranges::count(names, wanted) != 0;
  std::vector<size_t> positions;
  for (size_t i = 0; i < names.size(); ++i) {
    if (has_exact ? names[i] == wanted : is_same_name(names[i], wanted)) positions.push_back(i);
  }
  return positions;
}

char find_delimiter(std::string_view start, const ReadOptions& options) {
  const size_t columns = options.header.size();
  if (columns == 1) return ',';
  std::string fitting;
  for (const char delimiter : std::string_view(kUsualDelimiters)) {
    Lines lines(start, 1);
    Record record({delimiter, options.has_quotes});
    try {
      while (record.read(lines) && record.filled_size() == 0) {
      }
    } catch (const Error&) {
      continue;  // its quotes are around cells of another delimiter
    }
    if (record.size() == columns || record.size() == columns + 1) fitting += delimiter;
  }
  if (fitting.size() == 1) return fitting.front();
  refuse(fitting.empty() ? "the first row does not have the " + count_of(columns, "cell") +
                               " of --columns; name each of its cells, or give --delimiter"
                         : "the first row can be split at several marks; give --delimiter");
}

}  // namespace ibeet::input
