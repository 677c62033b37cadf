// What the readers throw is an ibeet::Error that gives the cause and, if one would settle it, the command's
// flag. It never holds a cell.
#pragma once

#include "ibeet/error.h"

namespace ibeet::input {

[[noreturn]] inline void refuse(const std::string& cause) { throw Error(ErrorCode::invalid_argument, cause); }

// For a cell that is no value of its type, however the file is read.
[[noreturn]] inline void refuse_value(const std::string& cause) { throw Error(ErrorCode::malformed, cause); }

}  // namespace ibeet::input
