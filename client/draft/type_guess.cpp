#include "draft/type_guess.h"

#include <algorithm>

#include "draft/names.h"
#include "ibeet/error.h"
#include "input/cells/text.h"

namespace ibeet::draft {
namespace {

constexpr size_t kEarlyValues = 100;

// As a number, 01234 or +4930123456 would lose what tells it from another code.
bool is_spelled_as_code(std::string_view cell) {
  constexpr size_t kLongestQuantity = 9;
  const bool has_zero_in_front = cell.size() > 1 && cell[0] == '0' && input::is_digit(cell[1]);
  return has_zero_in_front || cell.starts_with('+') || input::take_digits(cell).size() > kLongestQuantity;
}

// F may be female, and 1 a count.
bool is_plainly_boolean(std::string_view cell) {
  return std::ranges::any_of(std::array{"true", "false", "yes", "no", "y", "n"},
                             [cell](const char* word) { return input::equals_in_any_case(cell, word); });
}

}  // namespace

TypeGuesser::TypeGuesser(const std::string& name, const input::Conventions& given)
    : is_named_as_date_(mentions(name, {"date", "day", "birth", "born", "dob"})),
      is_named_as_code_(mentions(name, {"id", "code", "icd", "dx", "diag", "zip", "postal", "phone", "ssn",
                                        "mrn", "no", "nr", "identifier", "version"})),
      may_be_day_numbers_(is_named_as_date_ || mentions(name, {"start", "stop", "end", "onset", "seen"})) {
  for (const char* type : {"boolean", "date", "number", "timestamp", "day", "partial-date"}) add(type, given);
}

void TypeGuesser::add(const std::string& type, const input::Conventions& given) {
  using input::DateOrder;
  using input::DecimalMark;
  Candidate& candidate =
      candidates_.emplace_back(Candidate{type, type == "number" ? "decimal" : "date_order", {}});
  const auto way = [&](const char* choice, DecimalMark mark, DateOrder order) {
    candidate.readers.emplace_back(choice,
                                   input::ValueReader(input::reading_named(type).value_or(input::Reading()),
                                                      {mark, order, given.first_year}));
  };
  if (type == "number" && given.decimal_mark == DecimalMark::unknown) {
    way("point", DecimalMark::point, given.date_order);
    way("comma", DecimalMark::comma, given.date_order);
  } else if (type != "number" && given.date_order == DateOrder::unknown) {
    way("dmy", given.decimal_mark, DateOrder::dmy);
    way("mdy", given.decimal_mark, DateOrder::mdy);
  } else {
    way("", given.decimal_mark, given.date_order);
  }
}

bool TypeGuesser::suits(const std::string& type, std::string_view cell) const {
  if (type == "boolean") return is_plainly_boolean(cell);
  const bool is_digits = std::ranges::all_of(cell, input::is_digit);
  const bool is_meant_as_date =
      is_named_as_date_ && is_digits && cell.size() == std::string_view("20200304").size();
  if (type == "number") return !is_named_as_code_ && !is_spelled_as_code(cell) && !is_meant_as_date;
  return is_meant_as_date || type == "partial-date" || !is_digits;
}

void TypeGuesser::try_cell(Candidate& candidate, std::string_view cell) {
  std::optional<std::string_view> first;
  for (auto way = candidate.readers.begin(); way != candidate.readers.end();) try {
      const std::string_view value = way->second.read(cell);
      candidate.depends_on_setting |= first && value != *first;
      first = value;
      ++way;
    } catch (const Error&) {
      candidate.depends_on_setting = true;
      way = candidate.readers.erase(way);
    }
}

void TypeGuesser::note_doubts(std::string_view cell, size_t line) {
  constexpr size_t kDigitsOfDayNumber = 5;
  std::string_view rest = cell;
  may_be_day_numbers_ &= input::take_digits(rest).size() == kDigitsOfDayNumber;
  if (is_named_as_code_) return;
  const bool is_early = values_ <= kEarlyValues;
  if (!is_early && (first_untyped_line_ != 0 || !candidates_.empty() || early_typed_values_ == 0)) return;
  const bool is_number = suits("number", cell) && input::try_read(ValueType::number, cell);
  if (is_number || input::try_read(ValueType::timestamp, cell)) {
    early_typed_values_ += is_early ? 1 : 0;
  } else if (first_untyped_line_ == 0) {
    first_untyped_line_ = line;
  }
}

void TypeGuesser::see(std::string_view cell, size_t line) {
  if (input::is_placeholder(cell)) {
    placeholders_.emplace(cell);
    return;
  }
  ++values_;
  has_whole_date_ |= cell.size() >= std::string_view("2020-03-04").size();
  for (auto each = candidates_.begin(); each != candidates_.end();) {
    const bool is_suited = suits(each->type, cell);
    if (is_suited) try_cell(*each, cell);
    each = is_suited && !each->readers.empty() ? std::next(each) : candidates_.erase(each);
  }
  note_doubts(cell, line);
}

Guess TypeGuesser::as_text() const {
  Guess guess;
  if (first_untyped_line_ != 0 && early_typed_values_ * 2 > std::min(values_, kEarlyValues))
    guess.doubt = "left as text: most cells are numbers or dates, but not that on line " +
                  std::to_string(first_untyped_line_);
  return guess;
}

Guess TypeGuesser::guess() {
  if (values_ == 0 || candidates_.empty()) return as_text();
  Candidate& best = candidates_.front();
  if (best.type == "partial-date" && !has_whole_date_) return as_text();  // 2345-7 is a laboratory's code
  Guess guess{best.type, best.type == "timestamp" && best.readers.front().second.has_zones(), placeholders_};
  if (best.depends_on_setting) guess.setting = best.setting;
  if (best.depends_on_setting && best.readers.size() == 1) guess.choice = best.readers.front().first;
  if (best.type == "day") guess.doubt = "drops the time of day, which is not written alike in all rows";
  if (best.type == "number" && may_be_day_numbers_)
    guess.doubt = "perhaps a spreadsheet's day numbers; if so, format them as dates and save the file again";
  return guess;
}

}  // namespace ibeet::draft
