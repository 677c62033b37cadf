// A load into a table that a plan's file declares.
#pragma once

#include "load/target.h"

namespace ibeet::load {

// The table must outlive the result.
Plan plan_of(const plan::Table& table, const std::optional<TagKey>& shift_key);

// For a load by flags, which would store a true date among shifted ones, or a value that is on no list.
void refuse_planned_columns(const Target& target, const std::vector<Column>& columns);

}  // namespace ibeet::load
