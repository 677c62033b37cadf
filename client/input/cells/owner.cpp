#include "input/cells/owner.h"

#include <algorithm>
#include <optional>

#include "ibeet/format.h"
#include "input/cells/errors.h"
#include "input/cells/reference.h"
#include "input/cells/text.h"

namespace ibeet::input {
namespace {

// 1e+05, 1,5E+07 or 100000.0: a whole number that has passed through a floating-point one.
struct Float {
  std::string_view decimals;
  char exponent_mark = 0;
  size_t exponent = 0;
};

std::optional<Float> as_float(std::string_view text) {
  if (take_digits(text).empty()) return std::nullopt;
  Float number;
  const bool has_point = text.starts_with('.');
  if (has_point || text.starts_with(',')) {
    text.remove_prefix(1);
    number.decimals = take_digits(text);
  }
  if (text.empty()) {
    const bool is_whole = number.decimals == "0" || number.decimals == "00";
    return is_whole ? std::optional(number) : std::nullopt;
  }
  // 12E5 may well be an id.
  number.exponent_mark = text.front();
  text.remove_prefix(1);
  if (text.starts_with('+')) {
    text.remove_prefix(1);
  } else if (!has_point) {
    return std::nullopt;
  }
  const std::string_view digits = take_digits(text);
  if ((number.exponent_mark | 0x20) != 'e' || digits.empty() || digits.size() > 3 || !text.empty())
    return std::nullopt;
  number.exponent = std::stoul(std::string(digits));
  return number;
}

// R and Java write an exponent too, but lose no digit. A spreadsheet writes E+, and C keeps six digits.
bool is_rounded(std::string_view text) {
  const std::optional<Float> number = as_float(text);
  if (!number || number->exponent <= number->decimals.size() || text.find('+') == std::string_view::npos)
    return false;
  constexpr size_t kDecimalsInC = 5;
  return number->exponent_mark == 'E' || number->decimals.size() >= kDecimalsInC;
}

struct Form {
  bool (*fits)(std::string_view);
  const char* how;
  const char* other;  // whom it is not
  const char* advice;
};

constexpr std::array<Form, 3> kForms{{
    {[](std::string_view owner) { return as_float(owner).has_value(); }, "like 1e+05 or 100000.0", "100000",
     "; the type :number makes them one"},
    {is_patient_reference, "as a FHIR reference", "the patient's id", "; the type :reference takes the id"},
    {has_invisible_characters, "with an invisible character", nullptr,
     ", which nobody will type when asking for a key"},
}};

std::string describe(const Form& form, std::string_view noun) {
  if (form.other == nullptr) return form.how;
  return std::string(form.how) + ", which is another " + std::string(noun) + " than " + form.other;
}

// What the spellings of one owner are likely to share.
std::string likeness(std::string_view owner) {
  std::string folded = without_case_or_width(owner);
  if (folded.ends_with(".0")) folded.resize(folded.size() - 2);
  // Short ids such as 1-23 and 12-3 differ in earnest.
  constexpr size_t kShortestGrouped = 9;
  const auto is_grouping = [](char c) { return c == ' ' || c == '-' || c == ',' || c == '{' || c == '}'; };
  if (folded.size() - std::ranges::count_if(folded, is_grouping) >= kShortestGrouped)
    std::erase_if(folded, is_grouping);
  return folded.erase(0, folded.find_first_not_of("'0"));
}

}  // namespace

void check_owner(std::string_view written, std::string_view noun) {
  if (has_line_break(written))
    refuse_value("the " + std::string(noun) + " has a line break, so it may be several");
  if (is_rounded(written)) {
    refuse_value("the " + std::string(noun) +
                 " is a number that seems to have been rounded, as 1.23457E+11 is, so it may be several");
  }
}

void check_spelling_in_plan(std::string_view id, std::string_view noun) {
  for (const Form& form : kForms) {
    if (!form.fits(id)) continue;
    refuse("the " + std::string(noun) + " is written " + describe(form, noun) +
           ". Correct the file, or if it is always written so, give the column type = \"text\"");
  }
}

void OwnerSpellings::add(std::string_view owner, size_t line) {
  if (owner.size() > kMaxIdentitySize) return;
  const std::hash<std::string_view> hash;
  const auto count = [line](Doubt& doubt) {
    if (doubt.rows++ == 0) doubt.first_line = line;
  };
  for (size_t i = 0; i < kForms.size(); ++i) {
    if (kForms[i].fits(owner)) count(by_form_[i]);
  }
  const size_t alike = hash(likeness(owner));
  const auto known = by_likeness_.find(alike);
  if (known == by_likeness_.end()) {
    if (by_likeness_.size() < kMostRemembered) by_likeness_.emplace(alike, Spelling{hash(owner), line});
  } else if (known->second.hash != hash(owner)) {
    if (respelled_.rows == 0) line_of_other_spelling_ = known->second.line;
    count(respelled_);
  }
}

std::vector<std::string> OwnerSpellings::warnings(std::string_view noun) const {
  std::vector<std::string> all;
  const auto warn = [&](const Doubt& doubt, const std::string& how) {
    if (doubt.rows == 0) return;
    all.push_back("in " + count_of(doubt.rows, "row") + ", first on line " +
                  std::to_string(doubt.first_line) + ", the " + std::string(noun) + " is written " + how);
  };
  for (size_t i = 0; i < kForms.size(); ++i) warn(by_form_[i], describe(kForms[i], noun) + kForms[i].advice);
  warn(respelled_, "nearly as an earlier one is (line " + std::to_string(line_of_other_spelling_) +
                       "). Ids that differ in case, leading zeros or grouping are different " +
                       std::string(noun) + 's');
  return all;
}

}  // namespace ibeet::input
