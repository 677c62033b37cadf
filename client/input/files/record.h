// One CSV record at a time, parsed by libcsv, within stated limits.
#pragma once

#include <vector>

#include "ibeet/format.h"
#include "input/files/lines.h"

struct csv_parser;

namespace ibeet::input {

inline constexpr size_t kMaxCellSize = kMaxValueSize;
inline constexpr size_t kMaxRowSize = size_t{32} << 20;
inline constexpr size_t kMaxColumns = 16'384;  // a spreadsheet's

struct Dialect {
  char delimiter;
  bool has_quotes = true;  // else a quote is a character like any other
};

class Record {
 public:
  explicit Record(Dialect dialect);
  Record(const Record&) = delete;
  Record& operator=(const Record&) = delete;
  ~Record();

  // Replaces this record with the next; false at the end. An empty line is a record of no cells. After an
  // exception the object is of no more use.
  bool read(Lines& lines);

  // Where it starts.
  size_t line() const { return line_; }
  bool has_several_lines() const { return last_line_ > line_; }
  size_t size() const { return ends_.size(); }
  // Without its quotes, and trimmed. Empty beyond the last cell.
  std::string_view operator[](size_t index) const;
  // Without its quotes, but with its white space.
  std::string_view untrimmed(size_t index) const;
  // The number of cells up to the last that is not empty.
  size_t filled_size() const;

 private:
  static void on_cell(void* text, size_t size, void* self);
  static void on_record(int line_end, void* self);
  void make_room(size_t piece_size);
  void parse(std::string_view piece);
  void check_limits(size_t bytes_read) const;

  std::unique_ptr<csv_parser> parser_;
  std::string text_;  // the cells, end to end
  std::vector<size_t> ends_;
  size_t longest_cell_ = 0;
  size_t line_ = 0;
  size_t last_line_ = 0;
  bool is_complete_ = false;
};

}  // namespace ibeet::input
