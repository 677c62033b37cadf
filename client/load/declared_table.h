// A load into a table that a plan's file declares.
#pragma once

#include "load/target.h"

namespace ibeet::load {

// The table must outlive the result.
Plan plan_of(const plan::Table& table, const std::optional<TagKey>& shift_key);

}  // namespace ibeet::load
