#include "draft/names.h"

#include <algorithm>
#include <utility>

#include "input/cells/fold.h"
#include "input/cells/text.h"

namespace ibeet::draft {
namespace {

constexpr size_t kMaxStemSize = 56;  // leaves room for a number in PostgreSQL's 63 bytes

bool is_lower(char c) { return c >= 'a' && c <= 'z'; }

// "onsetDateTime (local)" is onset_date_time_local, and "code code" is code.
std::string stem_of(std::string_view words) {
  std::string spaced;
  for (const char c : words) {
    if (!spaced.empty() && is_lower(spaced.back()) && input::is_letter(c) && !is_lower(c)) spaced += ' ';
    spaced += input::is_letter(c) || input::is_digit(c) || (c & 0x80) != 0 ? c : ' ';
  }
  std::string stem;
  std::string word;
  std::string last_word;
  for (const char c : input::folded_words(spaced) + ' ') {
    if (is_lower(c) || input::is_digit(c)) {
      word += c;
    } else if (!word.empty()) {
      if (word != last_word) stem += (stem.empty() ? "" : "_") + word;
      last_word = std::exchange(word, {});
    }
  }
  return stem;
}

}  // namespace

std::string Names::take(std::string_view words, const std::string& fallback) {
  constexpr size_t kEnough = 1024;
  std::string stem = stem_of(words.substr(0, input::utf8_prefix_size(words.substr(0, kEnough))));
  if (stem.empty() || input::is_digit(stem.front())) stem = fallback + (stem.empty() ? "" : "_") + stem;
  stem.resize(std::min(stem.size(), kMaxStemSize));
  std::string name = stem;
  for (size_t number = 2; !taken_.insert(name).second; ++number) name = stem + '_' + std::to_string(number);
  return name;
}

bool mentions(std::string_view name, std::initializer_list<std::string_view> words) {
  while (!name.empty()) {
    const std::string_view part = name.substr(0, name.find_first_of("_0123456789"));
    name.remove_prefix(std::min(part.size() + 1, name.size()));
    const auto fits = [part](std::string_view word) {
      return part == word || (word.size() > 3 && (part.starts_with(word) || part.ends_with(word)));
    };
    if (std::ranges::any_of(words, fits)) return true;
  }
  return false;
}

}  // namespace ibeet::draft
