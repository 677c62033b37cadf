#include "input/cells/number.h"

#include <algorithm>
#include <initializer_list>

#include "ibeet/canonical.h"
#include "input/cells/errors.h"
#include "input/cells/text.h"

namespace ibeet::input {
namespace {

using Choices = std::initializer_list<std::string_view>;

const Choices kMinusSigns = {"-", "\u2212", "\u2013"};
const Choices kCurrencySigns = {"$", "€", "£", "¥", "₹"};
const Choices kGroupSeparators = {" ", "'", "\u2019", "\u00A0", "\u202F", "\u2009"};

// Removes and returns whichever of the choices the text starts with.
std::string_view take_prefix(std::string_view& text, Choices choices) {
  for (const std::string_view choice : choices) {
    if (!text.starts_with(choice)) continue;
    text.remove_prefix(choice.size());
    return choice;
  }
  return {};
}

bool take_suffix(std::string_view& text, Choices choices) {
  for (const std::string_view choice : choices) {
    if (!text.ends_with(choice)) continue;
    text.remove_suffix(choice.size());
    return true;
  }
  return false;
}

bool take_currency(std::string_view& text) {
  const bool found = !take_prefix(text, kCurrencySigns).empty() || take_suffix(text, kCurrencySigns);
  text = trim(text);
  return found;
}

// Leaves the digits and marks, and tells whether the number is negative.
bool take_signs(std::string_view& text) {
  if (!text.empty() && is_digit(text.front()) && is_digit(text.back())) return false;
  const bool had_currency = take_currency(text);
  bool is_negative = text.starts_with('(') && text.ends_with(')');
  if (is_negative) {
    text = text.substr(1, text.size() - 2);
  } else if (take_prefix(text, {"+"}).empty()) {
    is_negative = !take_prefix(text, kMinusSigns).empty() || take_suffix(text, kMinusSigns);
  }
  if (!had_currency) take_currency(text);
  return is_negative;
}

// Groups have three digits, or two before the last group as in India.
bool take_whole_part(std::string_view& text, std::string_view other_mark, std::string& plain) {
  const std::string_view first = take_digits(text);
  plain += first;
  if (text.empty()) return true;
  std::string_view separator = take_prefix(text, {other_mark});
  if (separator.empty()) separator = take_prefix(text, kGroupSeparators);
  if (separator.empty()) return true;
  if (first.empty() || first.size() > 3 || first.front() == '0') return false;
  while (true) {
    const std::string_view group = take_digits(text);
    plain += group;
    if (take_prefix(text, {separator}).empty()) return group.size() == 3;
    if (group.size() != 3 && !(group.size() == 2 && separator == "," && first.size() < 3)) return false;
  }
}

// Whether the text is a number with this decimal mark. If so, `plain` is what canonical_number takes.
bool spell_plainly(std::string_view text, bool is_negative, DecimalMark mark, std::string& plain) {
  const bool is_point = mark == DecimalMark::point;
  plain.assign(is_negative ? 1 : 0, '-');
  const size_t size = text.size() + plain.size();
  if (!take_whole_part(text, is_point ? "," : ".", plain)) return false;
  const bool is_grouped = text.size() + plain.size() < size;
  if (!take_prefix(text, {is_point ? "." : ","}).empty()) plain.append(".").append(take_digits(text));
  if (std::none_of(plain.begin(), plain.end(), is_digit)) return false;
  if (take_prefix(text, {"e", "E"}).empty()) return text.empty();
  plain.append("e").append(take_prefix(text, {"+", "-"}));
  plain.append(take_digits(text));
  return text.empty() && is_digit(plain.back()) && !is_grouped;
}

bool is_canonical_integer(std::string_view text) {
  return !text.empty() && text.front() != '0' && std::all_of(text.begin(), text.end(), is_digit);
}

}  // namespace

std::string_view NumberReader::read(std::string_view text) {
  if (is_canonical_integer(text)) return text;
  const bool is_negative = take_signs(text);
  const bool fits_point = spell_plainly(text, is_negative, DecimalMark::point, with_point_);
  const bool fits_comma = spell_plainly(text, is_negative, DecimalMark::comma, with_comma_);
  if (!fits_point && !fits_comma) refuse_value("not a number");

  if (fits_point != fits_comma) {
    const DecimalMark shown = fits_point ? DecimalMark::point : DecimalMark::comma;
    if (mark_ == DecimalMark::unknown) mark_ = shown;
    if (mark_ != shown) {
      refuse(is_given_ ? "the number does not fit --decimal"
                       : "the column has numbers with a decimal point and numbers with a decimal comma");
    }
  } else if (mark_ == DecimalMark::unknown && with_point_ != with_comma_) {
    return {};
  }
  with_point_ = canonical_number(mark_ == DecimalMark::comma ? with_comma_ : with_point_);
  return with_point_;
}

}  // namespace ibeet::input
