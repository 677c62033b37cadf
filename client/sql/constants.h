// Literals and bound values that meet an encrypted column. Each is read as SQL would read it, or refused.
#pragma once

#include "sql/domain.h"
#include "sql/draft.h"

namespace ibeet::sql {

// A literal or a parameter, with any casts; or sums, products and concatenations of such.
bool is_constant(const Node& node);

// The canonical text of the value that the column would hold. Empty for NULL, and for a parameter that is not
// known yet.
Cell constant_for(Draft& draft, const Node& node, const Domain& domain);
// The same for the elements of ARRAY[...], of an array's text, or of a parameter. Empty if it is NULL itself.
std::optional<Row> constants_for(Draft& draft, const Node& array, const Domain& domain);

// For LIKE: the text as it was written.
Cell text_constant(Draft& draft, const Node& node);
std::optional<Row> text_constants(Draft& draft, const Node& array);

// For LIMIT and the like.
std::optional<int64_t> whole_constant(Draft& draft, const Node& node);

}  // namespace ibeet::sql
