#include "input/files/csv_rows.h"

#include <algorithm>
#include <set>

#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/header.h"
#include "input/files/row_kinds.h"

namespace ibeet::input {
namespace {

constexpr const char* kUnits =
    "the first row looks like units or descriptions, not data; give --skip-rows 1 if it is";
constexpr const char* kRowNames =
    "each row has one cell more than the header. If the rows start with row names, as R writes them, give "
    "--spare-cell first; if they end with a delimiter, give --spare-cell last";

size_t position_of(const std::string& wanted, const std::vector<std::string>& names, size_t line) {
  const std::vector<size_t> found = positions_in_header(wanted, names);
  if (found.size() != 1) {
    refuse(line, "the header must have exactly one column \"" + wanted + "\", in upper or lower case" +
                     remark_on_type(wanted));
  }
  return found.front();
}

std::vector<std::string> names_of(const std::vector<Column>& columns) {
  std::set<std::string> seen;
  std::vector<std::string> names;
  for (const Column& column : columns) {
    if (seen.insert(column.name).second) names.push_back(column.name);
  }
  return names;
}

HeaderPlace locate_header(Lines& lines, const std::vector<Column>& columns, const ReadOptions& options) {
  const std::string_view start = lines.peek(kLookAhead);
  if (is_blank(start)) {
    refuse(lines.next_piece().size() > start.size() ? "the header is over the limit of 1 MiB"
                                                    : "the file is empty");
  }
  if (options.header.empty()) return find_header(start, names_of(columns), options);
  return {1, options.delimiter ? *options.delimiter : find_delimiter(start, options)};
}

class CsvRows final : public Rows {
 public:
  CsvRows(Lines& lines, const std::vector<Column>& columns, const ReadOptions& options)
      : options_(options),
        lines_(&lines),
        place_(locate_header(lines, columns, options)),
        record_({place_.delimiter, options.has_quotes}),
        header_(read_header()),
        likeness_(header_, names_of(columns)),
        cells_(columns.size()) {
    for (size_t i = 0; i < columns.size(); ++i) {
      positions_.push_back(position_of(columns[i].name, header_, place_.line));
      if (columns[i].is_sent_in_clear) clear_positions_.insert(positions_.back());
      const size_t same = std::ranges::find(positions_, positions_.back()) - positions_.begin();
      if (columns[same].name != columns[i].name)
        refuse(place_.line,
               "\"" + columns[same].name + "\" and \"" + columns[i].name + "\" name the same column");
    }
    check_quotes(2);  // the header's own width may be that of a swallowed row
    while (skipped_rows_ < options_.rows_to_skip && read_record())
      skipped_rows_ += record_.filled_size() != 0 ? 1 : 0;
    inspect_first_rows();
  }

  std::span<const RawCell> next() override {
    do {
      if (!read_record()) return {};
    } while (skip_if_not_data());
    check_width();
    ++rows_;
    return cells_of(record_);
  }

  size_t line() const override { return record_.line(); }
  size_t position(size_t column) const override { return positions_[column]; }
  std::string doubt() const override { return has_units_ && rows_ == 1 ? kUnits : ""; }

  void preview(const Visitor& visit) override {
    look_ahead([&](const Record& record) {
      if (record.size() >= header_.size()) visit(cells_of(record));
      return true;
    });
  }

  std::vector<std::string> warnings() const override {
    std::vector<std::string> all;
    const auto count = [&all](size_t number, const char* what, const char* rest) {
      if (number != 0) all.push_back("skipped " + count_of(number, what) + rest);
    };
    count(place_.line - 1, "line", " above the header");
    count(repeated_headers_, "repeated header", "");
    count(totals_, "row", " of totals");
    count(decorations_, "line", " with only an underline or a count of rows");
    if (has_units_) all.emplace_back(kUnits);
    if (may_have_row_names_) all.emplace_back(kRowNames);
    return all;
  }

 private:
  // Up to its last name.
  std::vector<std::string> read_header() {
    header_width_ = options_.header.size();
    while (lines_->line() < place_.line) lines_->next_piece();
    const std::string_view start = lines_->peek(kLookAhead);
    const std::string_view first_line = start.substr(0, start.find_first_of("\r\n"));
    const size_t delimiter = first_line.find(place_.delimiter);
    has_spaces_ = delimiter != std::string_view::npos && first_line.substr(delimiter + 1).starts_with(' ');
    if (!options_.header.empty()) return options_.header;
    record_.read(*lines_);
    header_width_ = record_.size();
    std::vector<std::string> names;
    for (size_t i = 0, count = record_.filled_size(); i < count; ++i)
      names.push_back(column_name(record_[i]));
    return names;
  }

  size_t row_name_cells() const { return options_.spare_cell == SpareCell::first ? 1 : 0; }

  std::span<const RawCell> cells_of(const Record& record) {
    for (size_t i = 0; i < cells_.size(); ++i) cells_[i] = {record[positions_[i] + row_name_cells()]};
    return cells_;
  }

  // The rows of data, until `visit` returns false.
  template <class Visit>
  void look_ahead(const Visit& visit) const try {
    Lines ahead(lines_->peek(kLookAhead), lines_->line());
    Record record({place_.delimiter, options_.has_quotes});
    while (record.read(ahead)) {
      const bool is_data = record.filled_size() != 0 && !is_underline(record) && !is_row_count(record) &&
                           !looks_like_totals(record) &&
                           likeness_.judge(record) != HeaderLikeness::same_header;
      if (is_data && !visit(record)) return;
    }
  } catch (
      const Error&) {  // NOLINT(bugprone-empty-catch): `next` reports it, unless the text ended in a cell
  }

  void inspect_first_rows() {
    constexpr size_t kRows = 200;
    std::vector<std::vector<std::string>> rows;
    look_ahead([&rows](const Record& record) {
      rows.emplace_back();
      for (size_t i = 0; i < record.size(); ++i) rows.back().emplace_back(record[i]);
      return rows.size() < kRows;
    });
    if (rows.empty()) return;
    has_units_ = looks_like_units(rows.front(), {rows.begin() + 1, rows.end()});
    if (options_.spare_cell != SpareCell::unknown) return;

    // Row names are not empty, and differ until the count of another export starts.
    std::set<std::string_view> first_cells;
    may_have_row_names_ = std::ranges::all_of(rows, [&](const std::vector<std::string>& row) {
      if (row.front() == "0" || row.front() == "1") first_cells.clear();
      return row.size() == header_width_ + 1 && !row.front().empty() &&
             first_cells.insert(row.front()).second;
    });
    const bool is_as_r_writes = lines_->peek(kLookAhead).starts_with("\"1\"");
    if (may_have_row_names_ && (is_as_r_writes || would_show_its_neighbour()))
      refuse(lines_->line(), kRowNames);
  }

  // Behind row names, each column would get the cells of the one before it.
  bool would_show_its_neighbour() const {
    return std::ranges::any_of(clear_positions_, [this](size_t position) {
      return position > 0 && !clear_positions_.contains(position - 1);
    });
  }

  bool read_record() {
    if (!record_.read(*lines_)) return false;
    if (header_.size() > 1) check_quotes(options_.allows_short_rows ? 1 : header_.size());
    return true;
  }

  // In any column, loaded or not: the cells after the closing quote would be another owner's.
  void check_quotes(size_t fewest_cells) const {
    if (options_.trusts_quotes || !record_.has_several_lines()) return;
    if (!looks_like_swallowed_rows(record_, {place_.delimiter, fewest_cells, has_spaces_})) return;
    refuse(
        line(),
        "a stray quote seems to pull other rows into one cell; correct it, or give --no-quotes if the file "
        "puts no quotes around its cells, or --trust-quotes if that is one cell");
  }

  bool skip_if_not_data() {
    if (record_.filled_size() == 0) return true;
    if ((follows_header_ && is_underline(record_)) || is_row_count(record_)) return ++decorations_ != 0;
    const HeaderLikeness::Verdict verdict = likeness_.judge(record_);
    follows_header_ = verdict == HeaderLikeness::same_header;
    if (follows_header_) return ++repeated_headers_ != 0;
    if (verdict == HeaderLikeness::other_header && !options_.has_one_header) {
      refuse(
          line(),
          "the row looks like a header with other columns or in another order, so the cells below it would "
          "go to the wrong columns; load each export by itself, or give --one-header if the row is data");
    }
    if (options_.totals == Totals::keep || !looks_like_totals(record_)) return false;
    if (options_.totals == Totals::unknown)
      refuse(line(), "the row looks like a sum of others; give --totals skip or --totals keep");
    return ++totals_ != 0;
  }

  // An unquoted delimiter shifts the cells after it, perhaps from an encrypted column to a clear one. So
  // spare cells must be empty, and in every row alike.
  void check_width() {
    const size_t width = record_.size() - row_name_cells();
    const size_t filled = record_.filled_size() - row_name_cells();
    if (!first_row_width_) first_row_width_ = width;
    const auto refuse_width = [&](const char* other, size_t others, const char* remedy) {
      refuse(line(), "the row has " + count_of(width, "cell") + " but " + other + " has " +
                         count_of(others, "cell") + remedy);
    };
    // sqlcmd puts no quotes around a cell with a line break, whose rest would pass for a short row.
    if (width < header_.size() && (decorations_ != 0 || row_name_cells() != 0) && options_.allows_short_rows)
      refuse_width("the header", header_.size(),
                   "; under an underline or with row names, a short row may have slipped");
    if (width < header_.size() && !options_.allows_short_rows) {
      refuse_width("the header", header_.size(),
                   "; remove it if it is a note, or give --short-rows if the missing cells are empty");
    }
    const size_t expected = std::max(header_width_, *first_row_width_);
    // Under a header that ends with unnamed cells, a row that has them all may fill them.
    const size_t fillable = width >= header_width_ ? header_width_ : header_.size();
    if (width > expected || filled > fillable) {
      refuse_width("the header", fillable,
                   rows_ == 0 && width == header_width_ + 1
                       ? "; give --spare-cell first if rows start with row names, or put quotes around a "
                         "cell that holds the delimiter"
                       : "; put quotes around a cell that holds the delimiter, or give --delimiter");
    }
    if (expected > header_width_ && width != expected)
      refuse_width("the first row", expected, "; put quotes around a cell that holds the delimiter");
  }

  ReadOptions options_;
  Lines* lines_;
  HeaderPlace place_;
  Record record_;
  size_t header_width_ = 0;
  bool has_spaces_ = false;
  std::vector<std::string> header_;
  HeaderLikeness likeness_;
  std::vector<size_t> positions_;
  std::set<size_t> clear_positions_;
  std::vector<RawCell> cells_;

  std::optional<size_t> first_row_width_;
  bool follows_header_ = true;
  bool has_units_ = false;
  bool may_have_row_names_ = false;
  size_t rows_ = 0;
  size_t skipped_rows_ = 0;
  size_t repeated_headers_ = 0;
  size_t totals_ = 0;
  size_t decorations_ = 0;
};

}  // namespace

std::unique_ptr<Rows> csv_rows(Lines& lines, const std::vector<Column>& columns, const ReadOptions& options) {
  return std::make_unique<CsvRows>(lines, columns, options);
}

}  // namespace ibeet::input
