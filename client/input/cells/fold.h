#pragma once

#include <string>
#include <string_view>

namespace ibeet::input {

// In Latin letters where ICU has them for the script, in lower case, and without accents, width, apostrophes
// or other punctuation. Single spaces part the words.
std::string folded_words(std::string_view text);
// The same without the spaces: O'Brien, OBRIEN and o brien are obrien.
std::string folded_name(std::string_view text);

}  // namespace ibeet::input
