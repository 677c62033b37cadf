#include "input/files/lines.h"

#include <algorithm>

#include "input/files/errors.h"

namespace ibeet::input {
namespace {

// The size of the first line with its end, or of all the text. Two calls of memchr beat one loop; the window
// keeps a file that lacks one of the two characters from being searched to its end for every line.
size_t first_piece_size(std::string_view text) {
  constexpr size_t kWindow = 1024;
  const size_t feed = std::min({text.substr(0, kWindow).find('\n'), kWindow - 1, text.size() - 1});
  const size_t end = std::min(text.substr(0, feed).find('\r'), feed);
  return text.substr(end).starts_with("\r\n") ? end + 2 : end + 1;
}

size_t count_lines(std::string_view text) {
  size_t count = 0;
  for (size_t i = 0; i < text.size(); ++i)
    count += is_line_end(text[i]) && text.substr(i, 2) != "\r\n" ? 1 : 0;
  return count;
}

}  // namespace

Lines::Lines(Source source, const std::string& encoding)
    : decoder_(std::make_unique<Decoder>(std::move(source), encoding)) {}

bool Lines::read_more() {
  if (!decoder_) return false;
  buffer_.erase(0, buffer_.size() - rest_.size());
  try {
    if (!decoder_->read(buffer_)) decoder_.reset();
  } catch (const Error& error) {
    throw at_line(line_ + count_lines(buffer_), error);
  }
  rest_ = buffer_;
  return decoder_ != nullptr;
}

std::string_view Lines::next_piece() {
  if (rest_.empty() && !read_more()) return {};
  size_t size = first_piece_size(rest_);
  const bool may_split_line_end = size == rest_.size() && rest_.back() == '\r';
  if (may_split_line_end && read_more() && rest_[size] == '\n') ++size;
  const std::string_view piece = rest_.substr(0, size);
  rest_.remove_prefix(size);
  if (is_line_end(piece.back())) ++line_;
  return piece;
}

bool Lines::next_line(std::string& text, size_t limit) {
  text.clear();
  for (const size_t line = line_; line_ == line && text.size() <= limit;) {
    const std::string_view piece = next_piece();
    if (piece.empty()) break;
    text += piece;
  }
  return !text.empty();
}

std::string_view Lines::peek_start(size_t size) {
  while (rest_.size() < size && read_more()) {
  }
  return rest_;
}

std::string_view Lines::peek(size_t size) {
  const std::string_view start = peek_start(size);
  return start.size() < size ? start : start.substr(0, start.find_last_of("\r\n") + 1);
}

}  // namespace ibeet::input
