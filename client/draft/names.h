// From a header to a column's name, and what that name suggests.
#pragma once

#include <set>
#include <string>
#include <string_view>

namespace ibeet::draft {

// Gives names that SQL and scopes take as they are, each once.
class Names {
 public:
  // `fallback` starts a name that would have no letter in front.
  std::string take(std::string_view words, const std::string& fallback);

 private:
  // Every table has these.
  std::set<std::string> taken_{"tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"};
};

// Whether one of the name's words is, starts with or ends with one of these; a short one must be all of it.
bool mentions(std::string_view name, std::initializer_list<std::string_view> words);

}  // namespace ibeet::draft
