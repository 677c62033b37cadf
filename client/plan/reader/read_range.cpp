#include <algorithm>

#include "input/cells/date.h"
#include "input/cells/text.h"
#include "plan/derivations.h"
#include "plan/reader/parts.h"

namespace ibeet::plan {
namespace {

constexpr size_t kMaxDigits = 18;  // so that a difference fits in 64 bits
constexpr int kMonths = 12;

// A range in whole units, and what each number of them stands for.
struct Steps {
  int64_t first;
  int64_t last;
  int64_t step;
  std::function<std::string(int64_t)> text;
};

size_t decimals_of(const std::string& number) {
  return number.size() - 1 - std::min(number.find('.'), number.size() - 1);
}

int64_t in_units(std::string number, size_t decimals, const Node& where) {
  if (!input::is_digit(number.back())) where.refuse("a range and its step must be finite");
  number.append(decimals - decimals_of(number), '0');
  std::erase(number, '.');
  if (number.size() > kMaxDigits) where.refuse("a range's numbers have at most 18 digits");
  return std::stoll(number);
}

Steps number_steps(const Node& range, const Node* step) {
  const std::string first = read_literal(range.children[0], "number");
  const std::string last = read_literal(range.children[1], "number");
  const std::string by = step != nullptr ? read_literal(*step, "number") : "1";
  const size_t decimals = std::max({decimals_of(first), decimals_of(last), decimals_of(by)});
  return {in_units(first, decimals, range), in_units(last, decimals, range), in_units(by, decimals, range),
          [decimals](int64_t units) {
            return canonical_number(std::to_string(units) + "e-" + std::to_string(decimals));
          }};
}

int64_t whole_step(const Node* step) {
  return step != nullptr ? static_cast<int64_t>(step->integer(1, kMaxDeclaredValues)) : 1;
}

Steps month_steps(const Node& range, const Node* step) {
  const auto months = [](const Node& end) {
    const input::PartialDate date = input::parts_of_date(read_literal(end, "partial-date"));
    if (!date.month) end.refuse("give a month, as in \"2020-01\"");
    return int64_t{date.year} * kMonths + *date.month - 1;
  };
  return {
      months(range.children[0]), months(range.children[1]), whole_step(step), [](int64_t units) {
        return canonical_date({static_cast<int>(units / kMonths), static_cast<int>(units % kMonths) + 1, 1});
      }};
}

Steps day_steps(const Node& range, const Node* step) {
  return {day_number(read_literal(range.children[0], "date")),
          day_number(read_literal(range.children[1], "date")), whole_step(step), date_of_day};
}

}  // namespace

std::vector<Value> read_range(const Node& range, const Node* step, const Column& column) {
  if (range.kind != Node::Kind::list || range.children.size() != 2)
    range.refuse("\"range\" takes its first and its last value, as in [1900, 2030]");
  if (column.type != ValueType::number && column.type != ValueType::date)
    range.refuse("\"range\" is only for numbers and dates; give the column's \"type\"");
  const Steps steps = column.type == ValueType::number         ? number_steps(range, step)
                      : column.derivation == Derivation::month ? month_steps(range, step)
                                                               : day_steps(range, step);
  if (steps.step <= 0) range.refuse("\"step\" must be above 0");
  if (steps.last < steps.first) range.refuse("the range ends before it starts");
  if ((steps.last - steps.first) % steps.step != 0) range.refuse("the range's steps do not land on its end");
  if ((steps.last - steps.first) / steps.step >= static_cast<int64_t>(kMaxDeclaredValues))
    range.refuse("a plan declares at most 1,000,000 values");
  std::vector<Value> values;
  for (int64_t units = steps.first; units <= steps.last; units += steps.step)
    values.push_back({steps.text(units), range.line});
  return values;
}

}  // namespace ibeet::plan
