#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// The registered parameters of that name or, with none, the only ones.
Params load_authority(std::optional<std::string_view> name);

}  // namespace ibeet::pg
