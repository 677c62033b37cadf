// Makes text fit for the log. It needs no PostgreSQL header, and no input is an error.
#pragma once

#include <string>
#include <string_view>

namespace ibeet::pg {

// Whether it holds the text form of a key, a trapdoor or a tag.
bool quotes_secret(std::string_view text);
// With the body of each such form replaced.
std::string mask_secrets(std::string_view text);

// debug_print_plan and its kin show a constant's bytes as numbers, whatever its type would print. These two
// are about the constants that are long enough to be a tag or a key.
bool dumps_long_constant(std::string_view text);
std::string mask_dumped_constants(std::string_view text);

struct MaskedSql {
  // With ? for each string and number, as pg_stat_statements would show it. Names, comments and the code in a
  // DO block or a function's body stay, so the statement can still be audited.
  std::string text;
  bool passes_plaintext = false;  // it names a function that takes one
};

MaskedSql mask_constants(std::string_view sql, bool backslash_always_escapes);

}  // namespace ibeet::pg
