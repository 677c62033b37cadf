// Exact arithmetic on finite numbers, with the digits that PostgreSQL's numeric gives.
#pragma once

#include <gmpxx.h>

#include <string>
#include <string_view>

namespace ibeet::sql {

class Decimal {
 public:
  Decimal() = default;
  // From plain decimal text.
  explicit Decimal(std::string_view text);

  static bool is_finite(std::string_view canonical) { return canonical.back() <= '9'; }

  Decimal operator+(const Decimal& other) const;
  Decimal operator-() const { return {-digits_, scale_}; }
  Decimal operator*(const Decimal& other) const { return {digits_ * other.digits_, scale_ + other.scale_}; }
  // By a count, which is not zero.
  Decimal operator/(const Decimal& count) const;
  // Halves go away from zero.
  Decimal rounded(int places) const;
  std::string text() const;

 private:
  Decimal(mpz_class digits, int scale) : digits_(std::move(digits)), scale_(scale) {}

  mpz_class at_scale(int scale) const;
  // The place and the value of its first digit in base 10,000.
  std::pair<int, long> leading() const;

  mpz_class digits_;
  int scale_ = 0;  // how many of them follow the point
};

}  // namespace ibeet::sql
