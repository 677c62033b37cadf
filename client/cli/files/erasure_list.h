// The erasures and moves of a database, to be applied again after a restore. docs/erasure.md has the format.
#pragma once

#include "input/files/source.h"
#include "owners/bars.h"

namespace ibeet::cli {

inline constexpr size_t kMaxErasures = 1'000'000;

std::string erasure_list_of(std::span<const owners::Bar> bars);
// All of it, or an Error with the line.
std::vector<owners::Bar> read_erasure_list(input::Source source);

}  // namespace ibeet::cli
