// A file's rows as text, whatever its format.
#pragma once

#include <vector>

#include "input/cells/value.h"
#include "input/files/lines.h"

namespace ibeet::input {

// How much of a file's start is read twice, to learn its layout and its conventions.
inline constexpr size_t kLookAhead = size_t{1} << 20;

struct Column {
  std::string name;  // a header or a path, from column_name
  Reading reading = {};
  std::vector<std::string> nulls = {};
  bool is_sent_in_clear = false;
  bool takes_invalid_as_null = false;
};

// What to do with a row that looks like a spreadsheet's sums.
enum class Totals { unknown, skip, keep };
// Which cell to drop where each row has one more than the header.
enum class SpareCell { unknown, first, last };

struct ReadOptions {
  std::string encoding = {};
  std::optional<char> delimiter = std::nullopt;
  std::optional<size_t> header_line = std::nullopt;
  std::vector<std::string> header = {};  // for a file that has none
  size_t rows_to_skip = 0;
  SpareCell spare_cell = SpareCell::unknown;
  bool has_one_header = false;  // else a row that looks like another is refused
  bool has_quotes = true;
  bool trusts_quotes = false;
  bool allows_short_rows = false;
  bool allows_absent_paths = false;
  Totals totals = Totals::unknown;
  std::vector<std::string> nulls = {};  // besides the empty cell
  Conventions conventions = {};
};

struct RawCell {
  std::string_view text;  // trimmed
  bool is_json_number = false;
};

class Rows {
 public:
  using Visitor = std::function<void(std::span<const RawCell>)>;

  Rows() = default;
  Rows(const Rows&) = delete;
  Rows& operator=(const Rows&) = delete;
  virtual ~Rows() = default;

  // One cell for each column that was asked for, until the next call. Empty at the end.
  virtual std::span<const RawCell> next() = 0;
  virtual size_t line() const = 0;
  // Shows the first rows, before `next` is called. It stops without an error where `next` would throw.
  virtual void preview(const Visitor& visit) = 0;

  // Where a column that was asked for stands in the file.
  virtual size_t position(size_t column) const { return column; }
  // What may be wrong with the current row as a whole, or nothing.
  virtual std::string doubt() const { return {}; }
  virtual std::vector<std::string> warnings() const = 0;
};

}  // namespace ibeet::input
