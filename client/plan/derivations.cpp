#include "plan/derivations.h"

#include <algorithm>

#include "input/cells/date.h"
#include "input/cells/errors.h"
#include "input/cells/text.h"

namespace ibeet::plan {
namespace {

constexpr int kWeeksOfYear = 52;
constexpr int kDaysOfWeek = 7;
constexpr size_t kDateSize = 10;

int rank_of(std::string_view number) {
  if (number == "-Infinity") return 0;
  if (number == "Infinity") return 3;
  if (number == "NaN") return 4;
  return number.starts_with('-') ? 1 : 2;
}

bool is_smaller(std::string_view a, std::string_view b) {
  const auto whole_digits = [](std::string_view number) { return std::min(number.find('.'), number.size()); };
  return std::pair(whole_digits(a), a) < std::pair(whole_digits(b), b);
}

std::string_view band_of(const Column& column, std::string_view number) {
  if (number == "NaN") input::refuse("NaN lies in no band");
  const auto above = std::upper_bound(column.edges.begin(), column.edges.end(), number, is_less_number);
  return above == column.edges.begin() ? std::string_view("-Infinity") : *std::prev(above);
}

std::string_view mapped(const Column& column, std::string_view value) {
  const auto entry = std::ranges::lower_bound(column.map, value, std::less(), &MapEntry::from);
  if (entry == column.map.end() || entry->from != value)
    input::refuse("the plan's map has no entry for the value");
  return entry->to;
}

std::string shifted(std::string_view date, int weeks) {
  std::string moved = date_of_day(day_number(date) - int64_t{weeks} * kDaysOfWeek);
  if (moved.size() != kDateSize) input::refuse("the date is too early to shift");
  return moved.append(date.substr(kDateSize));
}

std::string_view derived(const Column& column, std::string_view value, int weeks, std::string& scratch) {
  switch (column.derivation) {
    case Derivation::none:
      return value;
    case Derivation::year:
      return scratch = canonical_integer(input::parts_of_date(value).year);
    case Derivation::month:
      return scratch = month_of(value);
    case Derivation::prefix:
      return prefix_of(value, column.length);
    case Derivation::bands:
      return band_of(column, value);
    case Derivation::map:
      return mapped(column, value);
    case Derivation::shift:
      return scratch = shifted(value, weeks);
  }
  input::refuse("the derivation is unknown");
}

}  // namespace

bool is_less_number(std::string_view a, std::string_view b) {
  if (rank_of(a) != rank_of(b)) return rank_of(a) < rank_of(b);
  return a.starts_with('-') ? is_smaller(b, a) : is_smaller(a, b);
}

int64_t day_number(std::string_view date) {
  const input::PartialDate parts = input::parts_of_date(date);
  const auto day = std::chrono::year(parts.year) / parts.month.value_or(1) / parts.day.value_or(1);
  return std::chrono::sys_days(day).time_since_epoch().count();
}

std::string date_of_day(int64_t day) {
  const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(day))};
  return canonical_date({static_cast<int>(date.year()), static_cast<int>(static_cast<unsigned>(date.month())),
                         static_cast<int>(static_cast<unsigned>(date.day()))});
}

std::string month_of(std::string_view date) {
  const input::PartialDate parts = input::parts_of_date(date);
  return parts.month ? canonical_date({parts.year, *parts.month, 1}) : "";
}

std::string_view prefix_of(std::string_view text, size_t length) {
  size_t end = 0;
  for (size_t begun = 0; end < text.size(); ++end) {
    const bool begins_one = (static_cast<unsigned char>(text[end]) & 0xC0) != 0x80;
    if (begins_one && begun++ == length) break;
  }
  // No cell ends in a space, so no constant in a query would equal a prefix that did.
  return input::trim(text.substr(0, end));
}

int weeks_of_shift(const TagKey& shift_key, std::string_view owner) {
  const Tag tag = tag_of(bytes_of("ibeet shift 1:" + std::string(owner)), &shift_key);
  uint64_t number = 0;
  for (size_t i = 0; i < sizeof number; ++i) number = number << 8 | tag.digest[i];
  return 1 + static_cast<int>(number % kWeeksOfYear);
}

std::string_view derive(const Column& column, std::string_view value, int weeks, std::string& scratch) {
  const std::string_view result = derived(column, value, weeks, scratch);
  if (!result.empty() && !column.allows(result))
    input::refuse("the value is not among those that the plan declares for the column");
  return result;
}

}  // namespace ibeet::plan
