// An error in a file also gives its line.
#pragma once

#include "input/cells/errors.h"

namespace ibeet::input {

inline Error at_line(size_t line, const Error& error) {
  return {error.code(), "line " + std::to_string(line) + ": " + error.what()};
}

[[noreturn]] inline void refuse(size_t line, const std::string& cause,
                                ErrorCode code = ErrorCode::invalid_argument) {
  throw at_line(line, Error(code, cause));
}

}  // namespace ibeet::input
