#include "input/cells/text.h"

#include <unicode/bytestream.h>
#include <unicode/casemap.h>
#include <unicode/normalizer2.h>
#include <unicode/uchar.h>
#include <unicode/utf8.h>

#include <algorithm>
#include <array>
#include <stdexcept>
#include <vector>

namespace ibeet::input {
namespace {

void check(UErrorCode status) {
  if (U_FAILURE(status)) throw std::runtime_error(std::string("ICU failed: ") + u_errorName(status));
}

icu::StringPiece piece_of(std::string_view text) { return {text.data(), static_cast<int32_t>(text.size())}; }

// Removes and returns the first character, which is negative if it is malformed.
UChar32 take_first(std::string_view& text) {
  const auto* bytes = reinterpret_cast<const uint8_t*>(text.data());
  size_t length = 0;
  UChar32 character = 0;
  U8_NEXT(bytes, length, text.size(), character);
  text.remove_prefix(length);
  return character;
}

UChar32 take_last(std::string_view& text) {
  size_t start = text.size() - 1;
  while (start > 0 && U8_IS_TRAIL(text[start])) --start;
  std::string_view last = text.substr(start);
  text = text.substr(0, start);
  return take_first(last);
}

bool is_space(UChar32 character) {
  constexpr UChar32 kDosEndOfFile = 0x1A;
  if (character < 0x80)
    return character == ' ' || (character >= '\t' && character <= '\r') || character == kDosEndOfFile;
  constexpr UChar32 kZeroWidthSpace = 0x200B, kWordJoiner = 0x2060, kByteOrderMark = 0xFEFF;
  constexpr UChar32 kLeftToRightMark = 0x200E, kRightToLeftMark = 0x200F;
  return u_isUWhiteSpace(character) || character == kZeroWidthSpace || character == kWordJoiner ||
         character == kByteOrderMark || character == kLeftToRightMark || character == kRightToLeftMark;
}

bool is_visible_ascii(char c) { return c > ' ' && c <= '~'; }

void replace_no_break_spaces(std::string& text) {
  size_t size = 0;
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view before = rest;
    const UChar32 character = take_first(rest);
    const bool is_no_break = character == 0xA0 || character == 0x2007 || character == 0x202F;
    for (const char c : is_no_break ? " " : before.substr(0, before.size() - rest.size())) text[size++] = c;
  }
  text.resize(size);
}

const icu::Normalizer2& normalizer(const icu::Normalizer2* (*instance)(UErrorCode&)) {
  UErrorCode status = U_ZERO_ERROR;
  const icu::Normalizer2* found = instance(status);
  check(status);
  return *found;
}

void normalize(const icu::Normalizer2& form, std::string_view text, std::string& result) {
  result.clear();
  icu::StringByteSink<std::string> sink(&result);
  UErrorCode status = U_ZERO_ERROR;
  form.normalizeUTF8(0, piece_of(text), sink, nullptr, status);
  check(status);
}

bool has_long_run_of_marks(const icu::Normalizer2& nfc, std::string_view text) {
  constexpr size_t kLongRun = 32;
  size_t run = 0;
  while (!text.empty() && run < kLongRun) run = nfc.hasBoundaryBefore(take_first(text)) ? 0 : run + 1;
  return run == kLongRun;
}

// The text's NFD. ICU sorts a letter's marks by insertion, which takes quadratic time unless they are in
// order.
std::string with_marks_in_order(const icu::Normalizer2& nfc, std::string_view text) {
  icu::UnicodeString result;
  std::vector<UChar32> marks;
  const auto add_marks = [&] {
    std::ranges::stable_sort(marks, {}, [&nfc](UChar32 mark) { return nfc.getCombiningClass(mark); });
    for (const UChar32 mark : marks) result.append(mark);
    marks.clear();
  };
  for (icu::UnicodeString parts; !text.empty();) {
    const UChar32 character = take_first(text);
    if (!nfc.getDecomposition(character, parts)) parts.setTo(character);
    for (int32_t i = 0; i < parts.length(); i = parts.moveIndex32(i, 1)) {
      if (nfc.getCombiningClass(parts.char32At(i)) != 0) {
        marks.push_back(parts.char32At(i));
      } else {
        add_marks();
        result.append(parts.char32At(i));
      }
    }
  }
  add_marks();
  std::string bytes;
  return result.toUTF8String(bytes);
}

}  // namespace

std::string_view take_digits(std::string_view& text) {
  const std::string_view digits = text.substr(0, std::ranges::find_if_not(text, is_digit) - text.begin());
  text.remove_prefix(digits.size());
  return digits;
}

bool is_ascii(std::string_view text) {
  unsigned char seen = 0;
  for (const char c : text) seen |= static_cast<unsigned char>(c);
  return seen < 0x80;
}

size_t utf8_prefix_size(std::string_view bytes) {
  constexpr size_t kBlock = 64;
  std::string_view rest = bytes;
  while (!rest.empty()) {
    const size_t after_block = rest.size() - std::min(rest.size(), kBlock);
    if (is_ascii(rest.substr(0, kBlock))) rest.remove_prefix(rest.size() - after_block);
    while (rest.size() > after_block) {
      const size_t valid = bytes.size() - rest.size();
      if (take_first(rest) < 0) return valid;
    }
  }
  return bytes.size();
}

std::string_view trim(std::string_view text) {
  if (text.empty() || (is_visible_ascii(text.front()) && is_visible_ascii(text.back()))) return text;
  for (auto rest = text; !rest.empty() && is_space(take_first(rest));) text = rest;
  for (auto rest = text; !rest.empty() && is_space(take_last(rest));) text = rest;
  return text;
}

bool is_blank(std::string_view text) {
  while (!text.empty()) {
    if (!is_space(take_first(text))) return false;
  }
  return true;
}

std::string_view clean(std::string_view text, std::string& scratch) {
  text = trim(text);
  if (is_ascii(text)) return text;
  const icu::Normalizer2& nfc = normalizer(icu::Normalizer2::getNFCInstance);
  if (has_long_run_of_marks(nfc, text)) {
    normalize(nfc, with_marks_in_order(nfc, text), scratch);
  } else {
    normalize(nfc, text, scratch);
  }
  replace_no_break_spaces(scratch);
  return scratch;
}

std::string clean(std::string_view text) {
  std::string scratch;
  return std::string(clean(text, scratch));
}

std::string_view with_ascii_digits(std::string_view text, std::string& scratch) {
  if (is_ascii(text)) return text;
  constexpr UChar32 kFullWidth = 0xFF01 - '!';
  scratch.clear();
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view before = rest;
    const UChar32 character = take_first(rest);
    if (u_isdigit(character)) {
      scratch += static_cast<char>('0' + u_charDigitValue(character));
    } else if (character >= kFullWidth + '!' && character <= kFullWidth + '~') {
      scratch += static_cast<char>(character - kFullWidth);
    } else {
      scratch += before.substr(0, before.size() - rest.size());
    }
  }
  return scratch;
}

bool has_invisible_characters(std::string_view text) {
  while (!text.empty()) {
    const UChar32 character = take_first(text);
    if (character >= ' ' && character <= '~') continue;
    if (u_iscntrl(character) || u_hasBinaryProperty(character, UCHAR_DEFAULT_IGNORABLE_CODE_POINT))
      return true;
  }
  return false;
}

std::string without_case_or_width(std::string_view text) {
  std::string folded(text);
  if (!is_ascii(text)) normalize(normalizer(icu::Normalizer2::getNFKCCasefoldInstance), text, folded);
  for (char& c : folded) c = is_letter(c) ? static_cast<char>(c | 0x20) : c;
  return folded;
}

bool equals_in_any_case(std::string_view text, std::string_view lower) {
  return std::equal(text.begin(), text.end(), lower.begin(), lower.end(),
                    [](char a, char b) { return (is_letter(a) ? a | 0x20 : a) == b; });
}

bool is_placeholder(std::string_view text) {
  static constexpr std::array<std::string_view, 19> kWords{
      "na",  "n/a",     "n.a.", "#n/a",    "<na>",      "nan", "null", "(null)", "none", "nil",
      "\\n", "unknown", "unk",  "missing", "not known", ".",   "-",    "--",     "?"};
  if (text.empty() || text.size() > 9 || is_digit(text.back())) return false;
  return std::ranges::any_of(kWords,
                             [text](std::string_view word) { return equals_in_any_case(text, word); });
}

std::string count_of(size_t count, std::string_view singular, std::string_view plural) {
  std::string text = std::to_string(count);
  for (size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, 1, ',');
  text += ' ';
  if (count == 1) return text.append(singular);
  return plural.empty() ? text.append(singular) + "s" : text.append(plural);
}

std::string column_name(std::string_view header) {
  std::string lower;
  icu::StringByteSink<std::string> sink(&lower);
  UErrorCode status = U_ZERO_ERROR;
  icu::CaseMap::utf8ToLower("", 0, piece_of(header), sink, nullptr, status);
  check(status);

  std::string name;
  for (std::string_view rest = lower; !rest.empty();) {
    const std::string_view before = rest;
    if (!is_space(take_first(rest))) {
      name += before.substr(0, before.size() - rest.size());
    } else if (!name.ends_with(' ')) {
      name += ' ';
    }
  }
  return clean(name);
}

bool is_same_name(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, is_same_in_name);
}

}  // namespace ibeet::input
