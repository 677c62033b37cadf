#pragma once

#include "cli/command.h"
#include "ibeet/format.h"

namespace ibeet::cli {

// --suite, for a new authority.
Option suite_option();
Suite chosen_suite(const Arguments& arguments);

}  // namespace ibeet::cli
