#pragma once

#include <string>

#include "input/files/source.h"

namespace ibeet::input {

inline bool is_gzip(std::string_view start) { return start.starts_with("\x1F\x8B"); }

// The content of `start` followed by `rest`, which may be several gzip files end to end. Reading it throws
// malformed if they are damaged or cut short.
Source gunzip(std::string start, Source rest);

}  // namespace ibeet::input
