#include "cli/output/query_output.h"

#include <algorithm>
#include <charconv>

#include "input/cells/text.h"

namespace ibeet::cli {
namespace {

// "-12", "+0.5", "-1e-7": a spreadsheet reads these as numbers, not as formulas.
bool is_signed_number(std::string_view text) {
  if (text == "-Infinity") return true;  // the lowest band; as a formula it does nothing
  if (text.size() < 2 || (text[0] != '-' && text[0] != '+')) return false;
  if (text.substr(1, 1).find_first_of(".0123456789") == std::string_view::npos) return false;
  double ignored = 0;
  const char* end = text.data() + text.size();
  return std::from_chars(text.data() + 1, end, ignored).ptr == end;
}

// Some spreadsheets skip leading white space, and some take the full-width signs too.
bool looks_like_formula(std::string_view text) {
  if (text.starts_with('\t') || text.starts_with('\r')) return true;
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(" \t\r\n")));
  for (const std::string_view sign : {"=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20"}) {
    if (text.starts_with(sign)) return !is_signed_number(text);
  }
  return false;
}

// Also what a reader might split on, trim, or take for the end of COPY data.
bool needs_quotes(std::string_view text) {
  const auto is_special = [](char c) {
    return c == ',' || c == '"' || c == '\n' || c == '\r' || c == ';' || c == '\t';
  };
  return text.empty() || text.front() == ' ' || text.back() == ' ' || text == "\\." ||
         std::ranges::any_of(text, is_special);
}

bool has_terminal_control(std::string_view text) {
  uint8_t previous = 0;
  for (const uint8_t byte : bytes_of(text)) {
    const bool is_c0 = (byte < 0x20 && byte != '\t' && byte != '\n' && byte != '\r') || byte == 0x7f;
    if (is_c0 || (previous == 0xc2 && byte < 0xa0)) return true;  // C1 is U+0080 to U+009F
    previous = byte;
  }
  return false;
}

}  // namespace

QueryOutput::QueryOutput(Output& output, Style style)
    : output_(&output), style_(style), guards_terminal_(!style.raw && output.is_terminal()) {}

void QueryOutput::start_cell() {
  if (!at_row_start_) output_->write(",");
  at_row_start_ = false;
}

void QueryOutput::add_null() { start_cell(); }

void QueryOutput::add_text(std::string_view text) {
  if (guards_terminal_ && has_terminal_control(text)) return add_hex(bytes_of(text));
  start_cell();
  const bool is_guarded = !style_.raw && looks_like_formula(text);
  if (!is_guarded && !needs_quotes(text)) return output_->write(text);

  output_->write(is_guarded ? "\"'" : "\"");
  for (size_t quote = text.find('"'); quote != std::string_view::npos; quote = text.find('"')) {
    output_->write(text.substr(0, quote + 1));
    output_->write("\"");
    text.remove_prefix(quote + 1);
  }
  output_->write(text);
  output_->write("\"");
}

void QueryOutput::add_plaintext(ByteView plaintext) {
  const std::string_view text = text_of(plaintext);
  if (style_.hex || !input::is_text(text)) return add_hex(plaintext);
  add_text(text);
}

void QueryOutput::add_hex(ByteView bytes) {
  start_cell();
  output_->write("\\x");
  std::string digits = to_hex(bytes);
  output_->write(digits);
  wipe(digits.data(), digits.size());
}

void QueryOutput::end_row() {
  output_->write("\n");
  at_row_start_ = true;
}

}  // namespace ibeet::cli
