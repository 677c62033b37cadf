#pragma once

#include <chrono>
#include <optional>
#include <string_view>
#include <utility>

namespace ibeet::input {

// The date, and the time of day if there is one.
std::pair<std::string_view, std::string_view> split_at_time(std::string_view text);

struct TimeOfDay {
  std::chrono::microseconds since_midnight{};
  std::optional<std::chrono::minutes> ahead_of_utc = std::nullopt;
};

// 10:30, 10:30:00.25, 1:30 PM, 10:30Z, 10:30 UTC, 10:30:00-05:00. No text is midnight.
TimeOfDay read_time_of_day(std::string_view text);

}  // namespace ibeet::input
