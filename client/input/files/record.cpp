#include "input/files/record.h"

#include <csv.h>

#include <algorithm>

#include "input/cells/text.h"
#include "input/files/errors.h"

namespace ibeet::input {
namespace {

// Strict, because a quote left open would pull the following cells, secret ones too, into another column.
constexpr unsigned char kOptions = CSV_STRICT | CSV_STRICT_FINI | CSV_REPALL_NL;

constexpr const char* kNoQuotes = ". If the file puts no quotes around its cells, give --no-quotes";

std::string over_limit(const char* what, size_t limit, bool in_quotes) {
  return std::string(what) + " is over the limit of " + std::to_string(limit >> 20) + " MiB" +
         (in_quotes ? "; is a closing quote missing?" : "");
}

}  // namespace

Record::Record(Dialect dialect) : parser_(std::make_unique<csv_parser>()) {
  csv_init(parser_.get(), kOptions);
  csv_set_delim(parser_.get(), dialect.delimiter);
  if (!dialect.has_quotes) csv_set_quote(parser_.get(), '\0');  // which no text holds
}

Record::~Record() { csv_free(parser_.get()); }

// Called from C, so it must not throw: the room it needs is reserved.
void Record::on_cell(void* text, size_t size, void* self) {
  Record& record = *static_cast<Record*>(self);
  if (record.ends_.size() > kMaxColumns) return;
  record.text_.append(static_cast<const char*>(text), size);
  record.ends_.push_back(record.text_.size());
  record.longest_cell_ = std::max(record.longest_cell_, size);
}

void Record::on_record(int /*line_end*/, void* self) { static_cast<Record*>(self)->is_complete_ = true; }

bool Record::read(Lines& lines) {
  text_.clear();
  ends_.clear();
  longest_cell_ = 0;
  line_ = lines.line();
  is_complete_ = false;
  for (size_t bytes_read = 0; !is_complete_;) {
    last_line_ = lines.line();
    const std::string_view piece = lines.next_piece();
    make_room(piece.size());
    if (piece.empty()) {
      if (csv_fini(parser_.get(), on_cell, on_record, this) != 0)
        refuse(line_, std::string("a quote is never closed") + kNoQuotes);
      check_limits(bytes_read);
      return is_complete_;
    }
    parse(piece);
    check_limits(bytes_read += piece.size());
  }
  return true;
}

void Record::make_room(size_t piece_size) {
  const size_t bytes = text_.size() + parser_->entry_pos + piece_size;
  if (bytes > text_.capacity()) text_.reserve(2 * bytes);
  const size_t cells = ends_.size() + piece_size + 1;
  if (cells > ends_.capacity()) ends_.reserve(2 * cells);
  // By itself libcsv grows its buffer in small, equal steps.
  parser_->blk_size = std::max(parser_->blk_size, parser_->entry_size / 2);
}

void Record::parse(std::string_view piece) {
  const auto feed = [&](size_t size) {
    piece.remove_prefix(csv_parse(parser_.get(), piece.data(), size, on_cell, on_record, this));
  };
  for (feed(piece.size()); !piece.empty(); feed(piece.size())) {
    if (csv_error(parser_.get()) != CSV_EPARSE) throw std::bad_alloc();
    const std::string_view so_far(reinterpret_cast<const char*>(parser_->entry_buf), parser_->entry_pos);
    if (parser_->quoted != 0)
      refuse(line_, std::string("a quoted cell goes on after its quote; write a quote inside one as \"\"") +
                        kNoQuotes);
    if (is_blank(so_far))
      refuse(line_, std::string("an invisible character precedes a cell's opening quote") + kNoQuotes);
    // A quote inside a cell that has none around it, as in 5'10", is only a character.
    csv_set_opts(parser_.get(), kOptions & ~CSV_STRICT);
    feed(1);
    csv_set_opts(parser_.get(), kOptions);
  }
}

void Record::check_limits(size_t bytes_read) const {
  const bool in_quotes = parser_->quoted != 0;
  constexpr size_t kClosingQuote = 1;
  if (longest_cell_ > kMaxCellSize || parser_->entry_pos > kMaxCellSize + kClosingQuote) {
    refuse(line_, over_limit("a cell", kMaxCellSize, in_quotes), ErrorCode::too_large);
  }
  if (bytes_read > kMaxRowSize)
    refuse(line_, over_limit("the row", kMaxRowSize, in_quotes), ErrorCode::too_large);
  if (ends_.size() > kMaxColumns) {
    refuse(line_, "the row is over the limit of " + std::to_string(kMaxColumns) + " columns",
           ErrorCode::too_large);
  }
}

std::string_view Record::operator[](size_t index) const { return trim(untrimmed(index)); }

std::string_view Record::untrimmed(size_t index) const {
  if (index >= ends_.size()) return {};
  const size_t start = index == 0 ? 0 : ends_[index - 1];
  return {text_.data() + start, ends_[index] - start};
}

size_t Record::filled_size() const {
  size_t filled = size();
  while (filled > 0 && (*this)[filled - 1].empty()) --filled;
  return filled;
}

}  // namespace ibeet::input
