// Ranges and patterns, which the client tries on each declared value of a column.
#pragma once

#include "sql/domain.h"
#include "sql/draft.h"

namespace ibeet::sql {

using ValueTest = std::function<bool(std::string_view)>;

bool is_order(std::string_view operator_name);
// LIKE, ILIKE and their negations, under the parser's names.
bool is_pattern_match(std::string_view operator_name);

// Refuses a constant that lies inside a band, a month or a prefix, where the stored value cannot answer.
void require_answerable(const Draft& draft, const Node& at, const Domain& domain, std::string_view constant);

// Whether VALUE OPERATOR `bound` is true. Text is in the order of its code points.
ValueTest order_test(const Domain& domain, const std::string& operator_name, std::string bound);
// `escape` is one character, or none.
ValueTest pattern_test(const Draft& draft, const Node& at, const Domain& domain,
                       const std::string& operator_name, std::string_view pattern, std::string_view escape);

// Refuses if the values are not declared, or if too many pass.
std::vector<std::string> values_that_pass(Draft& draft, const Node& at, const Domain& domain,
                                          const ValueTest& test);

}  // namespace ibeet::sql
