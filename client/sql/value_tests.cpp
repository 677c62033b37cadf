#include "sql/value_tests.h"

#include <algorithm>

#include "input/cells/text.h"

namespace ibeet::sql {
namespace {

// No character's bytes, read as one number, are these.
constexpr uint32_t kAnyOne = 0xff;
constexpr uint32_t kAnyRun = 0xfe;
constexpr size_t kLongestPattern = 2 * plan::kMaxDeclaredValueSize;

using Characters = std::vector<uint32_t>;

Characters characters_of(std::string_view text, bool ignores_case = false) {
  Characters characters;
  characters.reserve(text.size());
  for (const uint8_t byte : bytes_of(text)) {
    if ((byte & 0xc0) == 0x80 && !characters.empty()) {
      characters.back() = characters.back() << 8 | byte;
    } else {
      characters.push_back(ignores_case && byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte);
    }
  }
  return characters;
}

bool matches(const Characters& pattern, const Characters& text) {
  size_t in_pattern = 0;
  std::optional<std::pair<size_t, size_t>> last_run;
  for (size_t in_text = 0; in_text < text.size();) {
    const uint32_t wanted = in_pattern < pattern.size() ? pattern[in_pattern] : 0;
    if (wanted == kAnyRun) {
      last_run = {++in_pattern, in_text};
    } else if (wanted == kAnyOne || wanted == text[in_text]) {
      ++in_pattern;
      ++in_text;
    } else if (last_run) {
      in_pattern = last_run->first;
      in_text = ++last_run->second;
    } else {
      return false;
    }
  }
  return std::ranges::all_of(std::span(pattern).subspan(in_pattern),
                             [](uint32_t rest) { return rest == kAnyRun; });
}

void require_within_prefix(const Draft& draft, const Node& at, const Domain::Origin& origin, size_t length) {
  if (origin.column->derivation != plan::Derivation::prefix || length <= origin.column->length) return;
  draft.refuse(at, "22023",
               name_of(origin) + " holds only the first " +
                   input::count_of(origin.column->length, "character") + ", and this needs more",
               "Shorten it, or test a column that holds the whole value.");
}

}  // namespace

bool is_order(std::string_view operator_name) {
  return operator_name == "<" || operator_name == "<=" || operator_name == ">" || operator_name == ">=";
}

bool is_pattern_match(std::string_view operator_name) {
  return operator_name == "~~" || operator_name == "!~~" || operator_name == "~~*" || operator_name == "!~~*";
}

void require_answerable(const Draft& draft, const Node& at, const Domain& domain, std::string_view constant) {
  if (std::ranges::binary_search(domain.constants, constant)) return;
  for (const Domain::Origin& origin : domain.origins) {
    const plan::Column& column = *origin.column;
    if (column.derivation == plan::Derivation::bands && !column.allows(constant)) {
      draft.refuse(at, "22023", name_of(origin) + " holds bands, and this constant lies inside one",
                   "A band's value is its lower edge. Use one of " + joined(column.edges) + '.');
    }
    if (column.derivation == plan::Derivation::month && !constant.ends_with("-01")) {
      draft.refuse(at, "22023", name_of(origin) + " holds months, and this date lies inside one",
                   "A month's value is its first day. Use such a day.");
    }
    require_within_prefix(draft, at, origin, characters_of(constant).size());
  }
}

ValueTest order_test(const Domain& domain, const std::string& operator_name, std::string bound) {
  const bool takes_less = operator_name.starts_with('<');
  const bool takes_equal = operator_name.ends_with('=');
  return
      [&column = domain.model(), bound = std::move(bound), takes_less, takes_equal](std::string_view value) {
        return value == bound ? takes_equal : column.is_before(value, bound) == takes_less;
      };
}

ValueTest pattern_test(const Draft& draft, const Node& at, const Domain& domain,
                       const std::string& operator_name, std::string_view pattern, std::string_view escape) {
  if (domain.type() != Type::text)
    draft.refuse(at, "42883", "LIKE needs text, and " + domain.name() + " is none", "Use a range.");
  const bool ignores_case = operator_name.ends_with('*');
  const Characters written = characters_of(pattern);
  const Characters folded = characters_of(pattern, ignores_case);
  const Characters escapes = characters_of(escape);
  if (escapes.size() > 1) draft.refuse(at, "22025", "invalid escape string", "Give one character, or none.");
  if (pattern.size() > kLongestPattern) draft.refuse(at, "54000", "this pattern is too long", "Shorten it.");
  Characters wanted;
  for (size_t i = 0; i < written.size(); ++i) {
    const bool is_escaped = !escapes.empty() && written[i] == escapes[0];
    if (is_escaped && ++i == written.size())
      draft.refuse(at, "22025", "LIKE pattern must not end with escape character", "Double it.");
    wanted.push_back(is_escaped          ? folded[i]
                     : written[i] == '%' ? kAnyRun
                     : written[i] == '_' ? kAnyOne
                                         : folded[i]);
  }
  const auto is_unfolded = [](uint32_t c) { return c != kAnyOne && c != kAnyRun && (c > 'z' || c < 'a'); };
  if (domain.model().type == ValueType::name && std::ranges::any_of(wanted, is_unfolded)) {
    draft.refuse(at, "22023", domain.name() + " holds folded names, which this pattern cannot match",
                 "Write it in the letters a to z.");
  }
  for (const Domain::Origin& origin : domain.origins)
    require_within_prefix(draft, at, origin, wanted.size() - std::ranges::count(wanted, kAnyRun));

  return [&draft, &at, wanted = std::move(wanted), ignores_case, is_ascii = input::is_ascii(pattern),
          is_negated = operator_name.starts_with('!')](std::string_view value) {
    // Only these two have ASCII for their lower case.
    if (ignores_case && (!is_ascii || value.find("\u0130") != std::string_view::npos ||
                         value.find("\u212a") != std::string_view::npos))
      draft.refuse(at, kUnsupported, "beyond ASCII, ILIKE depends on the server's locale", "Use LIKE.");
    return matches(wanted, characters_of(value, ignores_case)) != is_negated;
  };
}

std::vector<std::string> values_that_pass(Draft& draft, const Node& at, const Domain& domain,
                                          const ValueTest& test) {
  if (const Domain::Origin* unlisted = domain.unlisted_origin()) {
    draft.refuse(at, kUnsupported,
                 name_of(*unlisted) + " has no declared values, so it can be tested only for equality",
                 "Use = or IN, give it `values` or a `range` in the plan, or test " +
                     coarser_columns(*unlisted) + '.');
  }
  std::vector<std::string> passing;
  domain.for_each_value([&](std::string_view value) {
    draft.spend(1 + value.size());
    if (test(value)) passing.emplace_back(value);
  });
  if (domain.origins.size() > 1) {
    std::ranges::sort(passing);
    passing.erase(std::unique(passing.begin(), passing.end()), passing.end());
  }
  if (passing.size() > kMaxTagsInTest) {
    draft.refuse(at, "54000", "this test covers more than 100,000 values of " + domain.name(),
                 "Test " + coarser_columns(domain.origins.front()) + '.');
  }
  return passing;
}

}  // namespace ibeet::sql
