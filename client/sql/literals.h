// PostgreSQL's text forms of values, as far as no setting changes their meaning.
#pragma once

#include "ibeet/sql/rewriter.h"

namespace ibeet::sql {

// Empty if it is no such value.
Cell canonical(std::string_view text, Type type);
// Empty unless it is an array of one dimension.
std::optional<Row> elements_of(std::string_view text);

}  // namespace ibeet::sql
