#include "sql/literals.h"

#include <algorithm>

#include "ibeet/canonical.h"
#include "input/cells/date.h"
#include "input/cells/text.h"

namespace ibeet::sql {
namespace {

constexpr size_t kDateSize = 10;
constexpr std::string_view kSpaces = " \t\n\r\v\f";

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(kSpaces)));
  return text.substr(0, text.find_last_not_of(kSpaces) + 1);
}

// A 9 in the shape stands for any digit.
bool starts_like(std::string_view text, std::string_view shape) {
  return std::ranges::equal(text.substr(0, shape.size()), shape,
                            [](char c, char s) { return s == '9' ? input::is_digit(c) : c == s; });
}

// Only ISO 8601, which no setting reads in another way. SQL ignores a zone that the type lacks, and JDBC
// always sends one.
Cell read_time(std::string_view text, Type type) {
  if (!starts_like(text, "9999-99-99")) return std::nullopt;
  std::string_view rest = text.substr(kDateSize);
  if (!rest.empty() && rest.front() != ' ' && rest.front() != 'T') return std::nullopt;
  rest = trimmed(rest.substr(rest.empty() ? 0 : 1));
  if (rest.find_first_not_of("0123456789:.+- Z") != std::string_view::npos) return std::nullopt;
  if (type != Type::timestamptz) {
    rest = trimmed(rest.substr(0, rest.find_first_of("+-Z")));
    if (rest.empty()) rest = "00:00";
  }
  if (!starts_like(rest, "99:99")) return std::nullopt;
  input::DateReader reader(input::DateOrder::ymd, std::nullopt);
  const std::string time(
      reader.read_timestamp(std::string(text.substr(0, kDateSize)) + ' ' + std::string(rest)));
  if (reader.has_zones(false) != (type == Type::timestamptz)) return std::nullopt;
  if (type != Type::date) return time;
  return time.substr(kDateSize) == " 00:00:00" ? Cell(time.substr(0, kDateSize)) : std::nullopt;
}

Cell read_boolean(std::string_view text) {
  for (const std::string_view word : {"true", "t", "yes", "y", "on", "1"}) {
    if (input::equals_in_any_case(text, word)) return "true";
  }
  for (const std::string_view word : {"false", "f", "no", "n", "off", "0"}) {
    if (input::equals_in_any_case(text, word)) return "false";
  }
  return std::nullopt;
}

// One element of an array's text, which it removes. False if the text is malformed.
bool take_element(std::string_view& text, Cell& element) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(kSpaces)));
  if (!text.starts_with('"')) {
    const std::string_view word = trimmed(text.substr(0, text.find(',')));
    text.remove_prefix(std::min(text.size(), text.find(',')));
    element = input::equals_in_any_case(word, "null") ? std::nullopt : Cell(word);
    return !word.empty() && word.find_first_of("{}\"\\") == std::string_view::npos;
  }
  std::string content;
  size_t at = 1;
  for (; at < text.size() && text[at] != '"'; ++at) {
    if (text[at] == '\\' && ++at == text.size()) return false;
    content += text[at];
  }
  if (at == text.size()) return false;
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(kSpaces, at + 1)));
  element = std::move(content);
  return true;
}

}  // namespace

Cell canonical(std::string_view text, Type type) try {
  if (!input::is_text(text)) return std::nullopt;
  if (type == Type::text) return std::string(text);
  if (type == Type::numeric) return canonical_number(trimmed(text));
  return type == Type::boolean ? read_boolean(trimmed(text)) : read_time(trimmed(text), type);
} catch (const Error&) {
  return std::nullopt;
}

std::optional<Row> elements_of(std::string_view text) {
  text = trimmed(text);
  if (text.size() < 2 || text.front() != '{' || text.back() != '}') return std::nullopt;
  text = trimmed(text.substr(1, text.size() - 2));
  Row elements;
  for (bool has_more = !text.empty(); has_more; text.remove_prefix(has_more ? 1 : 0)) {
    if (!take_element(text, elements.emplace_back())) return std::nullopt;
    has_more = !text.empty();
    if (has_more && text.front() != ',') return std::nullopt;
  }
  return elements;
}

}  // namespace ibeet::sql
