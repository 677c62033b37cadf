#include "plan/match_keys.h"

#include <algorithm>

#include "ibeet/tag.h"
#include "input/cells/fold.h"
#include "input/cells/text.h"

namespace ibeet::plan {
namespace {

using input::is_digit;

constexpr size_t kLongestCell = 1024;

// With a space before and after each word.
constexpr std::string_view kTitles = " mr mrs ms miss mx dr prof sir ";
constexpr std::string_view kLeadingWords =
    " al allee apartment apt av avda ave avenida avenue bd boulevard c calle carrer chemin corso da das de "
    "dei del "
    "della des di do dos du e east el flat impasse jalan jl l la las le les los n north piazza place plaza r "
    "route rua "
    "rue s saint san sankt santa sao south st ste the ul ulica unit via viale w west ";

bool is_among(std::string_view words, std::string_view word) {
  return words.find(' ' + std::string(word) + ' ') != std::string_view::npos;
}

std::string_view first_word(std::string_view words) { return words.substr(0, words.find(' ')); }

// The last word always stays.
template <class Condition>
std::string_view without_leading(std::string_view words, const Condition& is_dropped) {
  while (words.find(' ') != std::string_view::npos && is_dropped(first_word(words)))
    words.remove_prefix(words.find(' ') + 1);
  return words;
}

std::string joined(std::string_view words) {
  std::string text(words);
  std::erase(text, ' ');
  return text;
}

std::string first_characters(std::string_view text, size_t count) {
  size_t size = 0;
  for (; size < text.size() && ((text[size] & 0xC0) == 0x80 || count-- > 0); ++size) {
  }
  return std::string(text.substr(0, size));
}

// American Soundex. A name in a script that ICU cannot put in Latin letters stays whole.
std::string soundex(const std::string& name) {
  if (name.empty() || !input::is_ascii(name)) return name;
  constexpr std::string_view kCodes = "0123012-02245501262301-202";  // - is h or w, which parts nothing
  std::string code = name.substr(0, 1);
  char last = kCodes[name.front() - 'a'];
  for (const char letter : std::string_view(name).substr(1)) {
    const char next = kCodes[letter - 'a'];
    if (next == '-') continue;
    if (next != '0' && next != last) code += next;
    last = next;
  }
  code.resize(4, '0');
  return code;
}

// One file may have a middle name and the other not, so a given name ends with the word that brings it to
// four letters.
std::string letters_of_name(std::string_view cell, bool is_given_name) {
  std::string words = input::folded_words(cell);
  std::erase_if(words, is_digit);
  std::string name;
  for (const char c :
       is_given_name ? without_leading(words, [](auto word) { return is_among(kTitles, word); }) : words) {
    if (c == ' ' && is_given_name && name.size() >= 4) break;
    if (c != ' ') name += c;
  }
  return name;
}

std::string place_of(std::string_view cell) {
  const auto says_little = [](std::string_view word) {
    const bool is_ordinal =
        word.ends_with("st") || word.ends_with("nd") || word.ends_with("rd") || word.ends_with("th");
    return is_digit(word.front()) ? !is_ordinal : is_among(kLeadingWords, word);
  };
  return first_characters(joined(without_leading(input::folded_words(cell), says_little)), 4);
}

// A spreadsheet drops leading zeros, and 00000 or 99999 is nobody's.
std::string code_of(std::string text) {
  if (text.size() > 4 && text.find_first_not_of(text.front()) == std::string::npos) return {};
  return text.erase(0, text.find_first_not_of('0'));
}

std::string postcode_of(std::string_view cell) {
  std::string code = input::folded_name(cell);
  if (code.size() == 9 && std::ranges::all_of(code, is_digit)) code.resize(5);  // ZIP+4
  return code.starts_with("zz99") ? "" : code_of(code);                         // the NHS's "no address"
}

std::string house_of(std::string_view cell) {
  const std::string words = input::folded_words(cell);
  const auto start = std::find_if(words.begin(), words.end(), is_digit);
  return code_of(std::string(start, std::find_if_not(start, words.end(), is_digit)));
}

std::string sex_of(std::string_view cell) {
  const std::string word = input::folded_name(cell);
  if (is_among(" 1 m male man h homme hombre masculin masculino maschio mannlich ", word)) return "m";
  if (is_among(" 2 f female woman w femme mujer feminin femenino feminino femmina weiblich ", word))
    return "f";
  return {};
}

// The end of a number is the same with and without the codes of its country.
std::string phone_of(std::string_view cell) {
  std::string digits = input::folded_name(cell);
  std::erase_if(digits, [](char c) { return !is_digit(c); });
  return digits.size() < 7 ? "" : code_of(digits.substr(digits.size() - std::min<size_t>(8, digits.size())));
}

// Not "pending", nor a run along the keyboard.
std::string number_of(std::string_view cell) {
  const std::string code = code_of(input::folded_name(cell));
  return std::ranges::none_of(code, is_digit) || is_among(" 12345678 123456789 1234567890 ", code) ? ""
                                                                                                   : code;
}

// 1 January is what systems write for a date that they do not know.
bool is_believable(std::string_view date) {
  return date >= "1900" && date < "2200" && !date.ends_with("-01-01");
}

// A data frame with gaps writes 4223 as 4223.0.
std::string_view without_point_zero(std::string_view cell) {
  const bool has_it = cell.ends_with(".0") && cell.find_first_not_of("0123456789") == cell.size() - 2;
  return has_it ? cell.substr(0, cell.size() - 2) : cell;
}

std::string plain_part(linkage::Part role, std::string_view cell) {
  switch (role) {
    case linkage::birth:
      return std::string(is_believable(cell) ? cell : "");
    case linkage::postcode:
      return postcode_of(cell);
    case linkage::house:
      return house_of(cell);
    case linkage::street:
    case linkage::town:
      return place_of(cell);
    case linkage::sex:
      return sex_of(cell);
    case linkage::phone:
      return phone_of(cell);
    case linkage::email:
      return cell.find('@') != std::string_view::npos ? input::column_name(cell) : "";
    case linkage::number:
      return number_of(cell);
    default:
      return letters_of_name(cell, role == linkage::given);
  }
}

}  // namespace

bool Person::set(linkage::Part role, std::string_view cell) {
  const bool is_name = role == linkage::given || role == linkage::family;
  const bool is_placeholder = input::is_placeholder(cell) && !(is_name && (cell == "Na" || cell == "Nan"));
  const bool says_nothing = cell.empty() || cell.size() > kLongestCell || is_placeholder;
  std::string part = says_nothing ? "" : plain_part(role, without_point_zero(cell));
  if (is_name) {
    spelled_[role] = part;
    const auto [smaller, larger] = std::minmax(spelled_[0], spelled_[1]);
    parts_[linkage::names] = smaller.empty() ? "" : smaller + ' ' + larger;
    parts_[role == linkage::given ? linkage::given_initial : linkage::family_initial] =
        first_characters(part, 1);
    part = soundex(part);
  } else if (role == linkage::birth) {
    parts_[linkage::birth_year] = part.substr(0, 4);
    // In either order, since they are often swapped.
    const std::string month = part.empty() ? "" : part.substr(5, 2);
    const std::string day = part.empty() ? "" : part.substr(8, 2);
    parts_[linkage::birth_day] = std::min(month, day) + std::max(month, day);
  }
  parts_[role] = std::move(part);
  return !parts_[role].empty();
}

std::string Person::match_key(linkage::Parts key) const {
  constexpr linkage::Parts kNames = linkage::set_of(linkage::given, linkage::family);
  const bool swaps_names = (key & kNames) == kNames && parts_[linkage::family] < parts_[linkage::given];
  std::string text = linkage::column_of(key);
  for (size_t part = 0; part < linkage::kPartCount; ++part) {
    if ((key & linkage::set_of(part)) == 0) continue;
    static_assert(linkage::given == 0 && linkage::family == 1);
    const std::string& value = parts_[swaps_names && part < 2 ? 1 - part : part];
    if (value.empty()) return {};
    text.append("\n").append(value);
  }
  // One size for all, and the largest that fits the smallest ciphertext.
  return to_hex(ByteView(tag_of(bytes_of(text)).digest).first(15));
}

}  // namespace ibeet::plan
