// From the options of `load` to its plan.
#pragma once

#include "cli/command.h"
#include "load/plan.h"

namespace ibeet::cli {

// Whether the file has a column of this name. A header may itself hold = or end with :name.
using IsColumn = std::function<bool(const std::string&)>;

// Throws UsageError.
load::Plan plan_load(const Arguments& arguments, const IsColumn& is_column);

// The flags that say what to do with this file's cells and rows, and change no column's meaning.
void add_handling(load::Plan& plan, const Arguments& arguments);

}  // namespace ibeet::cli
