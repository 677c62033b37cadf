#include <charconv>

#include "ibeet/consent.h"
#include "ibeet/error.h"

namespace ibeet {
namespace {

[[noreturn]] void refuse() {
  throw Error(ErrorCode::invalid_argument,
              "years are written with four digits, as in 2024, 2023-2025 or '2019 2023-2025'");
}

// Four digits, since 24-25 would be taken for the years of Tiberius and cover nothing.
Period parse_year(std::string_view text) {
  Period year = kNoPeriod;
  const char* end = text.data() + text.size();
  if (text.size() != 4 || std::from_chars(text.data(), end, year).ptr != end || year == kNoPeriod) refuse();
  return year;
}

std::string year_text(Period year) {
  const std::string digits = std::to_string(year);
  return std::string(4 - std::min<size_t>(digits.size(), 4), '0') + digits;
}

}  // namespace

std::vector<Period> parse_years(std::string_view text) {
  constexpr std::string_view kSeparators = " ,";
  std::vector<bool> is_named(kMaxPeriod + 1);
  for (size_t start = 0; (start = text.find_first_not_of(kSeparators)) != std::string_view::npos;) {
    const std::string_view range = text.substr(start, text.find_first_of(kSeparators, start) - start);
    text.remove_prefix(start + range.size());
    const size_t dash = range.find('-');
    const Period first = parse_year(range.substr(0, dash));
    const Period last = dash == std::string_view::npos ? first : parse_year(range.substr(dash + 1));
    if (last < first)
      throw Error(ErrorCode::invalid_argument, "a range of years must start with the earlier");
    std::fill(is_named.begin() + first, is_named.begin() + last + 1, true);
  }
  std::vector<Period> years;
  for (Period year = 1; year <= kMaxPeriod; ++year) {
    if (is_named[year]) years.push_back(year);
  }
  if (years.empty()) refuse();
  return years;
}

std::string describe_years(std::span<const Period> years) {
  std::string text;
  for (size_t first = 0, last = 0; first < years.size(); first = ++last) {
    while (last + 1 < years.size() && years[last + 1] == years[last] + 1) ++last;
    text.append(text.empty() ? "" : " ").append(year_text(years[first]));
    if (last != first) text.append("-").append(year_text(years[last]));
  }
  return text;
}

}  // namespace ibeet
