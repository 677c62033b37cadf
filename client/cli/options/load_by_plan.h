// What `load --plan` makes of its flags.
#pragma once

#include "cli/command.h"
#include "ibeet/plan/plan.h"
#include "ibeet/tag.h"

namespace ibeet::cli {

// That of --table, or the plan's only one.
const plan::Table& chosen_table(const plan::Plan& plan, const Arguments& arguments);

// The arguments, with the keys' paths and the file's settings that the plan gives. Refuses a flag that would
// contradict it.
Arguments with_plan(const Arguments& given, const std::vector<Option>& options, const plan::Table& table);

// Empty unless the table shifts. A dry run can do without the real one.
std::optional<TagKey> read_shift_key(const Arguments& arguments, const plan::Table& table);

}  // namespace ibeet::cli
