#include "input/cells/time_of_day.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "input/cells/errors.h"
#include "input/cells/text.h"

namespace ibeet::input {
namespace {

using namespace std::chrono;

[[noreturn]] void refuse_spelling() { refuse_value("not a time of day"); }

bool take(std::string_view& text, std::string_view lower) {
  if (!equals_in_any_case(text.substr(0, lower.size()), lower)) return false;
  text = trim(text.substr(lower.size()));
  return true;
}

// Of one or two digits.
int take_number(std::string_view& text, int most) {
  if (text.empty() || !is_digit(text[0])) refuse_spelling();
  const bool has_two = text.size() > 1 && is_digit(text[1]);
  const int number = has_two ? 10 * (text[0] - '0') + (text[1] - '0') : text[0] - '0';
  if (number > most) refuse_spelling();
  text.remove_prefix(has_two ? 2 : 1);
  return number;
}

// Through a double, as in PostgreSQL, whose error decides a tie.
microseconds take_fraction(std::string_view& text) {
  const std::string decimal = "0." + std::string(take_digits(text));
  double fraction = 0;
  std::from_chars(decimal.data(), decimal.data() + decimal.size(), fraction);
  return microseconds(std::llrint(fraction * 1e6));
}

std::optional<minutes> read_zone(std::string_view text) {
  if (text.empty()) return std::nullopt;
  if ((take(text, "utc") || take(text, "gmt") || take(text, "z")) && text.empty()) return minutes(0);
  if (std::ranges::all_of(text, is_letter))
    refuse(
        "the time has a zone's name, which means different things in different places; write its offset, "
        "such as +01:00");
  const bool is_behind = take(text, "-");
  if (!is_behind && !take(text, "+")) refuse_spelling();
  // The last two of three digits are minutes.
  if (text.size() == 3 && std::ranges::all_of(text, is_digit))
    return read_zone((is_behind ? "-0" : "+0") + std::string(text));
  minutes offset = hours(take_number(text, 15));
  if (take(text, ":") || !text.empty()) offset += minutes(take_number(text, 59));
  if (!text.empty()) refuse_spelling();
  return is_behind ? -offset : offset;
}

// ISO 8601's T04, T0405 or T040506.
TimeOfDay read_basic_time(std::string_view text) {
  std::string_view digits = take_digits(text);
  if (digits.empty() || digits.size() % 2 != 0 || digits.size() > 6) refuse_spelling();
  const bool has_seconds = digits.size() == 6;
  microseconds time = hours(take_number(digits, 23));
  if (!digits.empty()) time += minutes(take_number(digits, 59));
  if (has_seconds) time += seconds(take_number(digits, 59));
  if (has_seconds && (take(text, ".") || take(text, ","))) time += take_fraction(text);
  return {time, read_zone(text)};
}

}  // namespace

std::pair<std::string_view, std::string_view> split_at_time(std::string_view text) {
  const size_t colon = text.find(':');
  const size_t mark = text.find_first_not_of("0123456789-");
  if ((mark == 8 || mark == 10) && text[mark] == 'T' && colon > mark + 3)
    return {text.substr(0, mark), text.substr(mark)};
  if (colon == std::string_view::npos) return {text, {}};
  size_t start = colon;
  while (start > 0 && is_digit(text[start - 1])) --start;
  // SAS writes 24MAR2020:10:30:00.
  if (start >= 2 && is_letter(text[start - 1]) && is_letter(text[start - 2]))
    return {text.substr(0, colon), text.substr(colon + 1)};
  if (start == 0 || (text[start - 1] != ' ' && text[start - 1] != 'T')) refuse_value("not a date");
  return {text.substr(0, start - 1), text.substr(start)};
}

TimeOfDay read_time_of_day(std::string_view text) {
  if (text.empty()) return {};
  if (text.starts_with('T')) return read_basic_time(text.substr(1));
  int hour = take_number(text, 23);
  if (!take(text, ":")) refuse_spelling();
  microseconds in_hour = minutes(take_number(text, 59));
  if (take(text, ":")) {
    in_hour += seconds(take_number(text, 59));
    if (take(text, ".") || take(text, ",")) in_hour += take_fraction(text);
  }
  text = trim(text);
  if (const bool is_afternoon = take(text, "pm"); is_afternoon || take(text, "am")) {
    if (hour > 12) refuse_spelling();
    hour = hour % 12 + (is_afternoon ? 12 : 0);
  }
  return {hours(hour) + in_hour, read_zone(text)};
}

}  // namespace ibeet::input
