#include "server/writing/driver_dates.h"

#include <algorithm>

namespace ibeet::pg {
namespace {

// Drops a start that fits the pattern, in which 9 stands for any digit.
bool take(std::string_view& text, std::string_view pattern) {
  const auto fits = [](char c, char wanted) { return wanted == '9' ? c >= '0' && c <= '9' : c == wanted; };
  if (!std::ranges::equal(text.substr(0, pattern.size()), pattern, fits)) return false;
  text.remove_prefix(pattern.size());
  return true;
}

bool is_zone(std::string_view text) {
  if (!take(text, "+99") && !take(text, "-99")) return false;
  if (take(text, ":99")) take(text, ":99");
  return text.empty();
}

}  // namespace

DriverText classify_driver_text(std::string_view text) {
  if (!take(text, "9999-99-99")) return DriverText::other;
  if (text.ends_with(" BC")) text.remove_suffix(3);
  DriverText kind = DriverText::timestamp;
  if (take(text, " 99:99:99")) {
    if (take(text, ".9")) text.remove_prefix(std::min(text.size(), text.find_first_not_of("0123456789")));
    if (text == "+00") return DriverText::other;
  } else if (take(text, " ") || take(text, "T00:00:00.000")) {
    kind = DriverText::date;
  } else if (!take(text, "T99:99:99.999")) {
    return DriverText::other;
  }
  return is_zone(text) ? kind : DriverText::other;
}

}  // namespace ibeet::pg
