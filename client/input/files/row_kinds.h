// Recognizes the rows of a CSV file that are not data.
#pragma once

#include <array>

#include "input/files/record.h"

namespace ibeet::input {

// "Total" in the first cell, and then only numbers and gaps.
bool looks_like_totals(const Record& record);
// What sqlcmd and psql print under a header, and under a result.
bool is_underline(const Record& record);
bool is_row_count(const Record& record);
// What the rows of a file look like.
struct RowShape {
  char delimiter;
  size_t fewest_cells;
  bool has_spaces;  // after its delimiters
};

// Whether the record's first and last lines would be rows if the quotes around its line breaks were stray
// ones.
bool looks_like_swallowed_rows(const Record& record, const RowShape& shape);
// Words where all of the `later` rows have numbers or dates.
bool looks_like_units(const std::vector<std::string>& row,
                      const std::vector<std::vector<std::string>>& later);

// Files that are joined end to end have several headers. After one in another order, a secret cell would
// stand in a clear column.
class HeaderLikeness {
 public:
  enum Verdict { data, same_header, other_header };

  // Both come from column_name.
  HeaderLikeness(std::vector<std::string> header, std::vector<std::string> wanted);
  Verdict judge(const Record& record) const;

 private:
  Verdict judge(std::span<const std::string_view> cells) const;
  bool may_be_a_name(std::string_view cell) const;

  std::vector<std::string> header_;
  std::vector<std::string> wanted_;
  std::array<uint64_t, 128> sizes_by_first_letter_{};  // a bit for each; spares nearly all cells a comparison
};

}  // namespace ibeet::input
