// Dates as people write them: 2020-03-04, 20200304, 4/3/2020, 04.03.2020, 4 Mar 2020, March 4th, 2020.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "ibeet/canonical.h"

namespace ibeet::input {

enum class DateOrder { unknown, dmy, mdy, ymd };

// A date to the precision that it has.
struct PartialDate {
  int year = 0;
  std::optional<int> month = std::nullopt;
  std::optional<int> day = std::nullopt;
};

// Of any text that a DateReader gave. Throws malformed for other text.
PartialDate parts_of_date(std::string_view canonical);

// Reads one column. Unless it is given, the first date that shows the order of day and month settles it for
// the rest. A date that starts with a four-digit year, or names its month, needs no order.
class DateReader {
 public:
  // A two-digit year falls in the hundred years from `first_year`.
  DateReader(DateOrder given, std::optional<int> first_year)
      : order_(given), is_given_(given != DateOrder::unknown), first_year_(first_year) {}

  // The canonical text, which lasts until the next call. Empty if the date reads two ways, as 03/04/2020
  // does. Throws malformed for what is no date, and invalid_argument if a flag could settle it.
  std::string_view read(std::string_view text);
  // The same, followed by the time of day as it was written.
  std::string_view read_with_time(std::string_view text);
  // The day as it was written, whatever time of day follows.
  std::string_view read_day(std::string_view text);
  // The same, or only 2020-03 or 2020 if no more was written.
  std::string_view read_partial(std::string_view text);
  // In UTC if it has a time zone.
  std::string_view read_timestamp(std::string_view text);
  // Whether the column's timestamps have a time zone. If none has been read, this settles it.
  bool has_zones(bool if_unknown);

  static constexpr const char* kAmbiguity =
      "the date reads two ways, as the day or the month may come first; give --date-order dmy or "
      "--date-order mdy";

 private:
  std::string_view read_date(std::string_view text);
  void learn_order(int first, int second);
  int full_year(std::string_view digits) const;
  std::string_view read_numeric(std::string_view first, std::string_view second, std::string_view third);
  std::string_view canonical(int year, int month, int day);

  DateOrder order_;
  bool is_given_;
  std::optional<int> first_year_;
  bool has_eight_digits_year_first_ = false;
  std::optional<bool> has_zones_;
  Date date_{};  // the last that was read
  std::string canonical_;
};

}  // namespace ibeet::input
