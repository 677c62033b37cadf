#include "input/cells/date.h"

#include <strings.h>

#include <algorithm>
#include <array>
#include <chrono>

#include "input/cells/errors.h"
#include "input/cells/text.h"
#include "input/cells/time_of_day.h"

namespace ibeet::input {
namespace {

constexpr std::array<std::string_view, 12> kMonths = {"january",   "february", "march",    "april",
                                                      "may",       "june",     "july",     "august",
                                                      "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> kWeekdays = {"monday", "tuesday",  "wednesday", "thursday",
                                                       "friday", "saturday", "sunday"};
constexpr std::array<std::string_view, 5> kFillers = {"st", "nd", "rd", "th", "of"};

constexpr const char* kNoSuchDay = "the calendar has no such day";

[[noreturn]] void refuse_spelling() { refuse_value("not a date"); }

// From 1, or 0 if the word is neither a name nor its first three or more letters.
template <size_t count>
int position_in(const std::array<std::string_view, count>& names, std::string_view word) {
  for (size_t i = 0; i < count; ++i) {
    const bool has_length =
        word.size() <= names[i].size() && word.size() >= std::min<size_t>(3, names[i].size());
    if (has_length && strncasecmp(word.data(), names[i].data(), word.size()) == 0)
      return static_cast<int>(i) + 1;
  }
  return 0;
}

int value_of(std::string_view digits, size_t longest = 2) {
  if (digits.size() > longest) refuse_spelling();
  int value = 0;
  for (const char digit : digits) value = value * 10 + (digit - '0');
  return value;
}

// Spreadsheets and data frames write a date as its midnight.
bool is_midnight(std::string_view text) {
  if (text.find_first_not_of("0:.+Z") == std::string_view::npos) return true;
  const TimeOfDay time = read_time_of_day(text);
  return time.since_midnight.count() == 0 && time.ahead_of_utc.value_or(std::chrono::minutes(0)).count() == 0;
}

struct Fields {
  std::array<std::string_view, 3> numbers;
  size_t count = 0;
  int named_month = 0;
};

Fields fields_of(std::string_view text) {
  Fields fields;
  const auto take_while = [&](auto belongs) {
    const auto run = text.substr(0, std::find_if_not(text.begin(), text.end(), belongs) - text.begin());
    text.remove_prefix(run.size());
    return run;
  };
  while (!text.empty()) {
    if (is_digit(text.front())) {
      if (fields.count == fields.numbers.size()) refuse_spelling();
      fields.numbers[fields.count++] = take_while(is_digit);
    } else if (is_letter(text.front())) {
      const std::string_view word = take_while(is_letter);
      if (position_in(kWeekdays, word) != 0 || position_in(kFillers, word) != 0) continue;
      if (fields.named_month != 0) refuse_spelling();
      fields.named_month = position_in(kMonths, word);
      if (fields.named_month == 0) refuse_spelling();
    } else if (const char c = text.front(); c == '-' || c == '/' || c == '.' || c == ',') {
      if (fields.count == 0 && c == '-' && fields.named_month == 0) refuse_spelling();
      text.remove_prefix(1);
    } else if (const std::string_view rest = trim(text); rest.data() != text.data()) {
      text = rest;
    } else {
      refuse_spelling();
    }
  }
  return fields;
}

bool is_zero(std::string_view digits) { return digits == "0" || digits == "00"; }

// 1961, 1961-07, 7/1961, July 1961, and with zeros for what is not known: 1961-07-00.
std::optional<PartialDate> without_day(std::string_view text) {
  auto [numbers, count, month] = fields_of(text);
  if (count > 1 && numbers[count - 1].size() == 4) std::reverse(numbers.begin(), numbers.begin() + count);
  if (numbers[0].size() != 4 || numbers[0] == "0000") return std::nullopt;
  const size_t with_month = month != 0 ? 1 : 2;
  if (count > with_month && (count > with_month + 1 || !is_zero(numbers[with_month]))) return std::nullopt;
  if (month == 0) {
    const bool is_decimal = count == 2 && text.find_first_of(".,") == 4 && !is_zero(numbers[1]);
    if (numbers[1].size() > 2 || is_decimal) return std::nullopt;
    month = value_of(numbers[1]);
  }
  if (month > 12) return std::nullopt;
  return PartialDate{value_of(numbers[0], 4), month != 0 ? std::optional(month) : std::nullopt};
}

[[noreturn]] void refuse_date(std::string_view text) {
  if (without_day(text)) refuse_value("the date has no day, so it needs the type :partial-date");
  refuse_spelling();
}

}  // namespace

PartialDate parts_of_date(std::string_view canonical) {
  const auto take_part = [&canonical]() -> std::optional<int> {
    if (!canonical.starts_with('-')) return std::nullopt;
    canonical.remove_prefix(1);
    return value_of(take_digits(canonical));
  };
  const std::string_view year = take_digits(canonical);
  if (year.size() != 4) refuse_spelling();
  return {value_of(year, 4), take_part(), take_part()};
}

std::string_view DateReader::read(std::string_view text) {
  const auto [date, time] = split_at_time(text);
  if (!is_midnight(time)) {
    refuse(
        "the date has a time of day or a time zone, which would be lost; read it as :timestamp, or as :day "
        "to drop that");
  }
  return read_date(date);
}

std::string_view DateReader::read_day(std::string_view text) { return read_date(split_at_time(text).first); }

std::string_view DateReader::read_partial(std::string_view text) {
  const std::string_view date = split_at_time(text).first;
  const std::optional<PartialDate> partial = without_day(date);
  if (!partial) return read_date(date);
  return canonical(partial->year, partial->month.value_or(1), 1).substr(0, partial->month ? 7 : 4);
}

std::string_view DateReader::read_timestamp(std::string_view text) {
  const auto [date, time_text] = split_at_time(text);
  const TimeOfDay time = read_time_of_day(time_text);
  if (read_date(date).empty()) return {};
  if (has_zones(time.ahead_of_utc.has_value()) != time.ahead_of_utc.has_value()) {
    refuse(
        "the column has times with a time zone and times without, or bare days; they cannot be compared. "
        "Read "
        "it as :day, or as :partial-date if some dates have no day");
  }
  using namespace std::chrono;
  const auto instant = sys_days(year(date_.year) / date_.month / date_.day) + time.since_midnight -
                       time.ahead_of_utc.value_or(minutes(0));
  const year_month_day day = floor<days>(instant);
  date_ = {static_cast<int>(day.year()), static_cast<int>(static_cast<unsigned>(day.month())),
           static_cast<int>(static_cast<unsigned>(day.day()))};
  const microseconds since_midnight = instant - sys_days(day);
  canonical_ = time.ahead_of_utc ? canonical_instant(date_, since_midnight)
                                 : canonical_timestamp(date_, since_midnight);
  return canonical_;
}

bool DateReader::has_zones(bool if_unknown) {
  if (!has_zones_) has_zones_ = if_unknown;
  return *has_zones_;
}

std::string_view DateReader::read_date(std::string_view text) {
  const auto [numbers, count, named_month] = fields_of(text);
  if (named_month != 0 && count == 2) {
    const bool year_is_first = numbers[0].size() == 4 || (order_ == DateOrder::ymd && numbers[1].size() != 4);
    const int day = value_of(numbers[year_is_first ? 1 : 0]);
    return canonical(full_year(numbers[year_is_first ? 0 : 1]), named_month, day);
  }
  if (named_month != 0) refuse_date(text);
  if (count == 3) return read_numeric(numbers[0], numbers[1], numbers[2]);

  const std::string_view digits = numbers[0];
  if (count == 1 && digits.size() == 8) {
    // With the year last, its century stands where no month could.
    const int month = value_of(digits.substr(4, 2));
    if (month <= 12 || has_eight_digits_year_first_) {
      has_eight_digits_year_first_ |= month >= 1 && month <= 12 && !is_given_;
      return read_numeric(digits.substr(0, 4), digits.substr(4, 2), digits.substr(6));
    }
    if (is_given_) return read_numeric(digits.substr(0, 2), digits.substr(2, 2), digits.substr(4));
    if (month < 18 || month > 21) refuse_value(kNoSuchDay);
    refuse(
        "eight digits that are not year, month and day; if the year is last, give --date-order dmy or mdy");
  }
  if (count == 1 && digits.size() == 5) {
    refuse(
        "not a date, but perhaps a spreadsheet's day number; format the column as dates and save it again");
  }
  refuse_date(text);
}

std::string_view DateReader::read_with_time(std::string_view text) {
  const auto [date, time] = split_at_time(text);
  if (read_date(date).empty()) return {};
  if (!time.empty()) canonical_.append(" ").append(time);
  return canonical_;
}

std::string_view DateReader::read_numeric(std::string_view first, std::string_view second,
                                          std::string_view third) {
  if (first.size() == 4 || order_ == DateOrder::ymd) {
    if (third.size() > 2 && first.size() == 4) refuse_spelling();
    if (third.size() > 2) refuse("the date does not fit --date-order");
    return canonical(full_year(first), value_of(second), value_of(third));
  }
  const int a = value_of(first);
  const int b = value_of(second);
  if (third.size() == 2 && !is_given_) {
    refuse("a date with a two-digit year reads several ways; give --date-order and --first-year");
  }
  const int year = full_year(third);
  learn_order(a, b);
  if (order_ == DateOrder::unknown && a != b) return {};
  return order_ == DateOrder::dmy ? canonical(year, b, a) : canonical(year, a, b);
}

void DateReader::learn_order(int first, int second) {
  if ((first > 12) == (second > 12) || first > 31 || second > 31) return;
  const DateOrder shown = first > 12 ? DateOrder::dmy : DateOrder::mdy;
  if (order_ == DateOrder::unknown) order_ = shown;
  if (order_ != shown) {
    refuse(is_given_ ? "the date does not fit --date-order"
                     : "the column has dates with the day first and dates with the month first");
  }
}

int DateReader::full_year(std::string_view digits) const {
  if (digits.size() == 4) return value_of(digits, 4);
  if (digits.size() != 2) refuse_spelling();
  if (!first_year_) refuse("the year has two digits; give --first-year, such as 1930 for 1930 to 2029");
  return *first_year_ + (value_of(digits) - *first_year_ % 100 + 100) % 100;
}

std::string_view DateReader::canonical(int year, int month, int day) {
  if (year == 0 || !(std::chrono::year(year) / month / day).ok()) refuse_value(kNoSuchDay);
  date_ = {year, month, day};
  canonical_ = canonical_date(date_);
  return canonical_;
}

}  // namespace ibeet::input
