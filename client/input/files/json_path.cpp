#include "input/files/json_path.h"

#include <algorithm>

#include "input/cells/errors.h"
#include "input/cells/text.h"

namespace ibeet::input {
namespace {

constexpr size_t kNone = std::string_view::npos;
// In a pattern, any index. No name holds it.
constexpr char kAnyIndex = '\0';

// The size of the start of `place` that fits the pattern, or kNone.
size_t fitting_size(std::string_view pattern, std::string_view place) {
  std::string_view rest = place;
  for (const char c : pattern) {
    if (c == kAnyIndex) {
      if (take_digits(rest).empty()) return kNone;
    } else if (!rest.empty() && is_same_in_name(c, rest.front())) {
      rest.remove_prefix(1);
    } else {
      return kNone;
    }
  }
  return place.size() - rest.size();
}

// The size of the [FIELD=TEXT] that `text` starts with, or 0. The field may hold indexes.
size_t choice_size(std::string_view text) {
  if (!text.starts_with('[')) return 0;
  const size_t equals = text.find('=');
  const std::string_view field = text.substr(0, equals);
  const size_t end = text.find(']', equals);
  if (end == kNone) return 0;
  std::ptrdiff_t depth = 0;
  for (const char c : field) {
    depth += c == '[' ? 1 : c == ']' ? -1 : 0;
    if (depth == 0) return 0;
  }
  if (depth != 1) refuse("a choice in a path cannot hold another");
  return end + 1;
}

std::string_view without_quotes(std::string_view text) {
  const bool is_quoted =
      text.size() > 1 && text.front() == text.back() && (text[0] == '\'' || text[0] == '"');
  return is_quoted ? text.substr(1, text.size() - 2) : text;
}

bool is_wanted(std::string_view text, std::string_view wanted) {
  if (is_ascii(text)) return equals_in_any_case(trim(text), wanted);
  return is_text(text) && column_name(text) == wanted;
}

}  // namespace

JsonPath::JsonPath(std::string path) : name_(std::move(path)) {
  for (std::string_view rest = name_; !rest.empty();) {
    if (choice_size(rest) != 0) {
      rest = take_choice(rest);
    } else {
      pattern_ += rest.front();
      rest.remove_prefix(1);
    }
  }
}

std::string_view JsonPath::take_choice(std::string_view text) {
  const size_t size = choice_size(text);
  const size_t equals = text.find('=');
  pattern_ += {'[', kAnyIndex, ']'};
  Choice& choice = choices_.emplace_back(
      Choice{pattern_, pattern_ + '.' + std::string(trim(text.substr(1, equals - 1))),
             std::string(without_quotes(trim(text.substr(equals + 1, size - equals - 2))))});
  text.remove_prefix(size);
  if (!text.starts_with('[')) return text;
  text.remove_prefix(1);
  const std::string_view digits = take_digits(text);
  if (digits.empty() || digits.size() > 4 || !text.starts_with(']'))
    refuse("in \"" + name_ + "\", only a position such as [0] can follow the choice");
  choice.rank = std::stoul(std::string(digits));
  return text.substr(1);
}

bool JsonPath::leads_to(std::string_view place) const {
  if (choices_.empty()) return is_same_name(pattern_, place);
  return fitting_size(pattern_, place) == place.size();
}

void JsonPath::start_object() {
  values_.clear();
  candidates_ = 0;
  for (Choice& choice : choices_) {
    choice.chosen.clear();
    choice.last_fitting.clear();
  }
}

void JsonPath::see(std::string_view place, std::string_view text, bool is_number) {
  for (Choice& choice : choices_) {
    if (fitting_size(choice.field, place) != place.size() || !is_wanted(text, choice.wanted)) continue;
    count_candidate();
    choose(choice, place.substr(0, fitting_size(choice.element, place)));
  }
  if (!leads_to(place)) return;
  if (!values_.empty() && is_same_name(values_.back().place, place))
    refuse("the object has \"" + name_ + "\" twice, in upper or lower case");
  if (!is_text(text)) refuse("\"" + name_ + "\" holds a NUL");
  count_candidate();
  values_.push_back({std::string(place), std::string(trim(text)), is_number});
}

void JsonPath::choose(Choice& choice, std::string_view element) {
  const bool is_in_same_array = choice.last_fitting.starts_with(element.substr(0, element.rfind('[') + 1));
  choice.fitting_before = is_in_same_array ? choice.fitting_before + 1 : 0;
  choice.last_fitting = element;
  if (choice.rank.value_or(choice.fitting_before) == choice.fitting_before) choice.chosen.emplace(element);
}

void JsonPath::count_candidate() {
  if (++candidates_ <= kMaxJsonCandidates) return;
  throw Error(ErrorCode::too_large, "\"" + name_ + "\" is over the limit of " +
                                        count_of(kMaxJsonCandidates, "value") + " to choose from");
}

bool JsonPath::is_chosen(std::string_view place) const {
  return std::ranges::all_of(choices_, [place](const Choice& choice) {
    return choice.chosen.contains(place.substr(0, fitting_size(choice.element, place)));
  });
}

const JsonPath::Value* JsonPath::value() const {
  const Value* found = nullptr;
  for (const Value& value : values_) {
    if (!is_chosen(value.place)) continue;
    if (found != nullptr && found->text != value.text)
      refuse("\"" + name_ + "\" leads to several values; put [0] after the choice to take the first");
    found = &value;
  }
  return found;
}

}  // namespace ibeet::input
