// A file's decoded text, a line at a time, with any line end. A long line comes in several pieces.
#pragma once

#include "input/files/decoder.h"

namespace ibeet::input {

class Lines {
 public:
  Lines(Source source, const std::string& encoding);
  // Over text that is already decoded, and outlives this.
  Lines(std::string_view text, size_t first_line) : rest_(text), line_(first_line) {}
  Lines(const Lines&) = delete;
  Lines& operator=(const Lines&) = delete;

  // The text up to and including the next line end, or as much of it as is at hand. Empty only at the end.
  // It lasts until the next call.
  std::string_view next_piece();
  // A whole line with its end, or a start of it that is over `limit` bytes. False at the end.
  bool next_line(std::string& text, size_t limit);
  // Of the next piece.
  size_t line() const { return line_; }
  // The text ahead: all of it, or whole lines of about `size` bytes. It lasts until the next call.
  std::string_view peek(size_t size);
  // The same, but it may end within a line.
  std::string_view peek_start(size_t size);

 private:
  bool read_more();

  std::unique_ptr<Decoder> decoder_;
  std::string buffer_;
  std::string_view rest_;
  size_t line_ = 1;
};

inline bool is_line_end(char c) { return c == '\n' || c == '\r'; }

}  // namespace ibeet::input
