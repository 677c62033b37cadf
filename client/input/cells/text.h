// The one spelling that cells, headers and identities get, so that text that looks equal is equal.
#pragma once

#include <string>
#include <string_view>

namespace ibeet::input {

bool is_ascii(std::string_view text);
// The size of the longest start of `bytes` that is valid UTF-8.
size_t utf8_prefix_size(std::string_view bytes);
// Valid UTF-8 without NUL.
inline bool is_text(std::string_view bytes) {
  return utf8_prefix_size(bytes) == bytes.size() && bytes.find('\0') == std::string_view::npos;
}

inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool has_line_break(std::string_view text) {
  return text.find('\n') != std::string_view::npos || text.find('\r') != std::string_view::npos;
}
// Removes and returns the digits that the text starts with.
std::string_view take_digits(std::string_view& text);

// Without the white space around it, no-break and zero-width spaces included. The text is valid UTF-8.
std::string_view trim(std::string_view text);
bool is_blank(std::string_view text);

// Trimmed, composed (NFC), and with plain spaces for no-break ones. The result lies in `text` or `scratch`.
std::string_view clean(std::string_view text, std::string& scratch);
std::string clean(std::string_view text);

// With ASCII for the digits of any script and for full-width signs. The result lies in `text` or `scratch`.
std::string_view with_ascii_digits(std::string_view text, std::string& scratch);

// Controls, soft hyphens, marks of direction and the like.
bool has_invisible_characters(std::string_view text);
// Unicode's NFKC_Casefold, which also drops what is invisible. For short text only.
std::string without_case_or_width(std::string_view text);

// For `lower` in lower-case ASCII.
bool equals_in_any_case(std::string_view text, std::string_view lower);
// NA, NULL, unknown and the like.
bool is_placeholder(std::string_view text);

// "1 row", "20,512 rows"
std::string count_of(size_t count, std::string_view singular, std::string_view plural = {});

// Cleaned, in lower case and with single spaces: how a header is matched, and the name its column gets.
std::string column_name(std::string_view header);

inline bool is_same_in_name(char a, char b) {
  const auto fold = [](char c) { return c == '_' || c == '-' ? ' ' : c; };
  return fold(a) == fold(b);
}
// For two results of column_name: "date of birth" is date_of_birth.
bool is_same_name(std::string_view a, std::string_view b);

}  // namespace ibeet::input
