#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

inline const Tag& tag_at(Datum datum) { return *reinterpret_cast<const Tag*>(DatumGetPointer(datum)); }

// An ibeet_tag, stored as the bare digest; or NULL.
Datum return_tag(FunctionCallInfo fcinfo, const std::optional<Tag>& tag);

}  // namespace ibeet::pg
