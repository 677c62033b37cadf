// From a canonical value to a coarser one. docs/plans.md specifies each byte, and none may ever change.
#pragma once

#include "ibeet/plan/plan.h"
#include "ibeet/tag.h"

namespace ibeet::plan {

// For canonical numbers. NaN is above all others, as in SQL.
bool is_less_number(std::string_view a, std::string_view b);

// Days since 1970, and back.
int64_t day_number(std::string_view date);
std::string date_of_day(int64_t day);

// Empty for a date that has only a year.
std::string month_of(std::string_view date);
std::string_view prefix_of(std::string_view text, size_t length);

// How far back all the dates of this owner move: 1 to 52.
int weeks_of_shift(const TagKey& shift_key, std::string_view owner);

// What the column stores for its source's value, which only a shift needs `weeks` for. Empty for NULL. Throws
// for a value that the column does not declare. The result lies in `value`, `column` or `scratch`.
std::string_view derive(const Column& column, std::string_view value, int weeks, std::string& scratch);

}  // namespace ibeet::plan
