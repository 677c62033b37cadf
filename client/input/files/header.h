// Finds a file's header and delimiter. The wanted columns' names identify both, so nothing is guessed.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "input/files/rows.h"

namespace ibeet::input {

inline constexpr size_t kMaxHeaderLine = 100;

struct HeaderPlace {
  size_t line;
  char delimiter;
};

// `start` is the start of the file's text, and `names` come from column_name. A given line or delimiter
// narrows the search. Throws invalid_argument.
HeaderPlace find_header(std::string_view start, const std::vector<std::string>& names,
                        const ReadOptions& options);

// Where the header has that name, or else where it has nearly that. All names come from column_name.
std::vector<size_t> positions_in_header(const std::string& wanted, const std::vector<std::string>& names);

// For a file with no header: the one that gives its first row as many cells as it has names, or one more.
char find_delimiter(std::string_view start, const ReadOptions& options);

}  // namespace ibeet::input
