#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

inline const Tag& tag_at(Datum datum) { return *reinterpret_cast<const Tag*>(DatumGetPointer(datum)); }

// An ibeet_tag, stored as the bare digest; or NULL.
Datum return_tag(FunctionCallInfo fcinfo, const std::optional<Tag>& tag);
// The same, and they note the tag's key: for a tag from the ciphertext in the first argument, and of a value.
Datum return_opened_tag(FunctionCallInfo fcinfo, const std::optional<Tag>& tag);
Datum return_tag_of(FunctionCallInfo fcinfo, ByteView value, const TagKey* key);

}  // namespace ibeet::pg
