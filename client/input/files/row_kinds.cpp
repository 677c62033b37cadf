#include "input/files/row_kinds.h"

#include <algorithm>

#include "input/cells/text.h"
#include "input/cells/value.h"

namespace ibeet::input {
namespace {

bool starts_with_digit(std::string_view cell) { return !cell.empty() && is_digit(cell.front()); }

bool is_number_or_date(std::string_view cell) {
  return !cell.empty() && cell.find_first_not_of("0123456789.,+-/: TZ") == std::string_view::npos &&
         std::ranges::any_of(cell, is_digit);
}

// As in "Springfield, IL".
bool is_punctuation(std::string_view text, size_t at) {
  return (text[at] == ',' || text[at] == ';') && text.substr(at + 1, 1).find_first_of(" \r\n") == 0;
}

size_t first_letter(std::string_view text) { return (text.front() | 0x20) & 0x7f; }

}  // namespace

bool looks_like_totals(const Record& record) {
  std::string_view label = record[0];
  if (label.ends_with(':')) label.remove_suffix(1);
  const auto is = [label](std::string_view word) { return equals_in_any_case(label, word); };
  if (!is("total") && !is("totals") && !is("subtotal") && !is("grand total")) return false;
  for (size_t i = 1; i < record.size(); ++i) {
    if (std::ranges::any_of(record[i], is_letter)) return false;
  }
  return record.filled_size() > 1;
}

bool is_underline(const Record& record) {
  bool has_dashes = false;
  for (size_t i = 0; i < record.filled_size(); ++i) {
    if (!record[i].starts_with('-') || record[i].find_first_not_of("-+ ") != std::string_view::npos)
      return false;
    has_dashes |= record[i].starts_with("--");
  }
  return has_dashes;
}

bool looks_like_swallowed_rows(const Record& record, const RowShape& shape) {
  std::optional<size_t> first_line_cells;
  size_t line_cells = 0;
  bool has_separator = false;
  for (size_t i = 0; i < record.size(); ++i) {
    ++line_cells;
    const std::string_view cell = record.untrimmed(i);
    if (!has_line_break(cell)) continue;
    for (size_t at = 0; at < cell.size(); ++at) {
      if (is_line_end(cell[at])) {
        first_line_cells = first_line_cells.value_or(line_cells);
        line_cells = 1;
      } else if (cell[at] == shape.delimiter) {
        ++line_cells;
        has_separator |= shape.has_spaces || !is_punctuation(cell, at);
      }
    }
  }
  return has_separator && std::min(first_line_cells.value_or(0), line_cells) >= shape.fewest_cells;
}

bool is_row_count(const Record& record) {
  std::string_view text = record[0];
  if (!text.starts_with('(') || !starts_with_digit(text.substr(1)) || record.filled_size() != 1) return false;
  text.remove_prefix(std::min(text.size(), text.find_first_not_of("0123456789", 1)));
  return text == " rows affected)" || text == " row affected)" || text == " row(s) affected)" ||
         text == " rows)" || text == " row)";
}

bool looks_like_units(const std::vector<std::string>& row,
                      const std::vector<std::vector<std::string>>& later) {
  bool has_word = false;
  for (size_t i = 0; i < row.size(); ++i) {
    size_t numbers = 0;
    size_t others = 0;
    for (const std::vector<std::string>& cells : later) {
      if (i < cells.size() && !cells[i].empty() && !is_placeholder(cells[i]))
        ++(is_number_or_date(cells[i]) ? numbers : others);
    }
    if (numbers == 0 || others != 0 || row[i].empty() || is_placeholder(row[i])) continue;
    if (is_number_or_date(row[i])) return false;
    has_word = true;
  }
  return has_word;
}

HeaderLikeness::HeaderLikeness(std::vector<std::string> header, std::vector<std::string> wanted)
    : header_(std::move(header)), wanted_(std::move(wanted)) {
  for (const std::string& name : header_) {
    if (!name.empty()) sizes_by_first_letter_[first_letter(name)] |= uint64_t{1} << name.size() % 64;
  }
}

bool HeaderLikeness::may_be_a_name(std::string_view cell) const {
  if (cell.empty()) return false;
  if ((sizes_by_first_letter_[first_letter(cell)] >> cell.size() % 64 & 1) != 0) return true;
  return (cell.front() & 0x80) != 0 && cell.size() < 256;  // its lower case may have other bytes
}

HeaderLikeness::Verdict HeaderLikeness::judge(const Record& record) const {
  if (header_.size() < 2) return data;  // in a file of one column, it may well be a value
  std::vector<std::string_view> cells;
  if (record.size() == 1) {
    // The next file may have another delimiter.
    for (std::string_view rest = record[0].substr(0, 65'536); !rest.empty();) {
      std::string_view cell = rest.substr(0, rest.find_first_of(",;\t|"));
      rest.remove_prefix(std::min(cell.size() + 1, rest.size()));
      if (cell.size() > 1 && cell.starts_with('"') && cell.ends_with('"'))
        cell = cell.substr(1, cell.size() - 2);
      if (is_text(cell)) cells.push_back(trim(cell));
    }
    return cells.size() < 2 || judge(cells) == data ? data : other_header;
  }
  bool has_candidate = false;
  for (size_t i = 0; i < record.size() && !has_candidate; ++i) has_candidate = may_be_a_name(record[i]);
  if (!has_candidate) return data;
  for (size_t i = 0, count = record.filled_size(); i < count; ++i) cells.push_back(record[i]);
  return judge(cells);
}

HeaderLikeness::Verdict HeaderLikeness::judge(std::span<const std::string_view> cells) const {
  size_t in_place = 0;
  size_t elsewhere = 0;
  size_t wanted = 0;
  bool has_number = false;
  bool starts_alike = false;
  for (size_t i = 0; i < cells.size(); ++i) {
    const bool is_candidate = may_be_a_name(cells[i]);
    const std::string name = is_candidate ? column_name(cells[i]) : "";
    const auto is_it = [&name](const std::string& other) { return is_same_name(other, name); };
    if (i < header_.size() && (is_candidate || cells[i].empty()) && is_it(header_[i])) {
      ++in_place;
      starts_alike |= i == 0 && is_candidate;
    } else if (is_candidate && std::ranges::any_of(header_, is_it)) {
      ++elsewhere;
    } else {
      has_number |= is_number_or_date(cells[i]);
    }
    wanted += is_candidate && std::ranges::any_of(wanted_, is_it) ? 1 : 0;
  }
  if (in_place == header_.size() && cells.size() == header_.size()) return same_header;
  const bool is_reordered = elsewhere > 0 && 2 * (in_place + elsewhere) >= cells.size();
  const bool has_all_wanted = elsewhere > 0 && wanted >= std::max<size_t>(2, wanted_.size());
  return has_all_wanted || (!has_number && (starts_alike || is_reordered)) ? other_header : data;
}

}  // namespace ibeet::input
