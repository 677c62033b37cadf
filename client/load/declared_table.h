// A load into a table that a plan's file declares.
#pragma once

#include "load/target.h"

namespace ibeet::load {

// The table must outlive the result.
Plan plan_of(const plan::Table& table, const std::optional<TagKey>& shift_key);

// Refuses unless the database declares the table as the plan does. It takes nothing from the server.
void require_declared(const Target& target, const plan::Table& table, const TagKey* tag_key,
                      const TagKey* shift_key);

}  // namespace ibeet::load
