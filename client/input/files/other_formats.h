#pragma once

#include <string_view>

namespace ibeet::input {

// Names a file that we cannot read for what it is, with a way forward.
void refuse_other_formats(std::string_view start);

}  // namespace ibeet::input
