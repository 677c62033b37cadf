// What `ibeet check` looks for.
#pragma once

#include <span>
#include <string_view>

namespace ibeet::client {

struct Check {
  enum class Level { problem, note };
  enum Needs { anything = 0, updated = 1, superuser = 2, limited_consent = 4 };

  Level level;
  int needs;
  std::string_view subject;  // for saying that it was not checked
  // One row of text for each finding. It runs with pg_catalog as its search_path, and @ stands for the
  // extension's schema.
  std::string_view query;
  std::string_view remedy;
};

std::span<const Check> all_checks();

}  // namespace ibeet::client
