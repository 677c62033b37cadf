#pragma once

#include "glue/datum.h"

namespace ibeet::pg {

// The bytes that stand for a SQL value: a bytea as it is, text in UTF-8, and other types in their canonical
// text, which no session setting changes. They live in the current memory context.
ByteView plain_value(FunctionCallInfo fcinfo, int argument);
ValueType plain_type(FunctionCallInfo fcinfo, int argument);
// Whether it is a text constant or parameter, as an untyped one becomes, and not a column or an expression.
bool is_lone_text(FunctionCallInfo fcinfo, int argument);

}  // namespace ibeet::pg
