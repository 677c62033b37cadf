#include "input/cells/fold.h"

#include <unicode/translit.h>
#include <unicode/uchar.h>

#include <memory>
#include <stdexcept>

#include "input/cells/errors.h"
#include "input/cells/text.h"

namespace ibeet::input {
namespace {

// Transliteration takes microseconds a letter, and more than linear time.
constexpr size_t kMaxSize = 1024;

const icu::Transliterator& to_plain_latin() {
  thread_local const std::unique_ptr<icu::Transliterator> rules = [] {
    UErrorCode status = U_ZERO_ERROR;
    std::unique_ptr<icu::Transliterator> made(icu::Transliterator::createInstance(
        "NFKC; Lower; Any-Latin; NFKD; [[:M:][:Lm:][:Cf:]] Remove; Latin-ASCII; Lower", UTRANS_FORWARD,
        status));
    if (U_FAILURE(status))
      throw std::runtime_error(std::string("ICU cannot transliterate: ") + u_errorName(status));
    return made;
  }();
  return *rules;
}

void add(UChar32 character, std::string& words) {
  if (character >= 0x80 && u_isalnum(character)) {
    icu::UnicodeString(character).toUTF8String(words);
    return;
  }
  const char c = character < 0x80 ? static_cast<char>(character) : ' ';
  if (is_letter(c) || is_digit(c)) {
    words += static_cast<char>(c | 0x20);
  } else if (c != '\'' && c != '`' && !words.empty() && words.back() != ' ') {
    words += ' ';
  }
}

}  // namespace

std::string folded_words(std::string_view text) {
  if (text.size() > kMaxSize) refuse_value("a name is at most " + std::to_string(kMaxSize) + " bytes");
  std::string words;
  if (is_ascii(text)) {
    for (const char c : text) add(c, words);
  } else {
    std::string scratch;
    text = with_ascii_digits(text, scratch);
    auto latin = icu::UnicodeString::fromUTF8({text.data(), static_cast<int32_t>(text.size())});
    latin.findAndReplace(u"\u00B4", u"'");  // typed for an apostrophe, and it would decompose into a space
    to_plain_latin().transliterate(latin);
    for (int32_t i = 0; i < latin.length(); i = latin.moveIndex32(i, 1)) add(latin.char32At(i), words);
  }
  if (words.ends_with(' ')) words.pop_back();
  return words;
}

std::string folded_name(std::string_view text) {
  std::string name = folded_words(text);
  std::erase(name, ' ');
  return name;
}

}  // namespace ibeet::input
