// Numbers as people write them: 1234.5, 1,234.50, 1.234,5, 1 234,5, 1'234.5, 1.2345e3, (5), $5.
#pragma once

#include <string>
#include <string_view>

namespace ibeet::input {

enum class DecimalMark : char { unknown = 0, point = '.', comma = ',' };

// Reads one column. Unless it is given, the first number that shows the decimal mark settles it for the rest.
class NumberReader {
 public:
  explicit NumberReader(DecimalMark given) : mark_(given), is_given_(given != DecimalMark::unknown) {}

  // The canonical text, which lasts as long as `text` and until the next call. Empty if the number reads two
  // ways, as 1,234 does. Throws malformed for what is no number.
  std::string_view read(std::string_view text);

  static constexpr const char* kAmbiguity =
      "the number reads two ways, as its mark may set off decimals or thousands; give --decimal point or "
      "--decimal comma";

 private:
  DecimalMark mark_;
  bool is_given_;
  std::string with_point_;
  std::string with_comma_;
};

}  // namespace ibeet::input
