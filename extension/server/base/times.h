// The core counts from 1970, and PostgreSQL from 2000.
#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

inline constexpr std::chrono::sys_days kPostgresEpoch{std::chrono::year{2000} / 1 / 1};

inline DateADT date_of(std::chrono::sys_days day) {
  return static_cast<DateADT>((day - kPostgresEpoch).count());
}

// Empty stands for infinity.
inline TimestampTz timestamp_of(std::optional<Instant> time) {
  return time ? (*time - kPostgresEpoch).count() : DT_NOEND;
}

// A time outside the core's years becomes the nearest that it has.
inline std::optional<Instant> expiry_of(TimestampTz time) {
  if (time >= timestamp_of(std::chrono::sys_days{std::chrono::year{10000} / 1 / 1})) return std::nullopt;
  const TimestampTz first = timestamp_of(std::chrono::sys_days{std::chrono::year{1} / 1 / 1});
  return kPostgresEpoch + std::chrono::microseconds(std::max(time, first));
}

inline DateADT utc_today() { return static_cast<DateADT>(GetCurrentTimestamp() / USECS_PER_DAY); }

}  // namespace ibeet::pg
