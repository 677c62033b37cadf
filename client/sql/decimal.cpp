#include "sql/decimal.h"

#include <algorithm>

namespace ibeet::sql {
namespace {

constexpr int kDigitsOfAQuotient = 16;
constexpr int kMostPlacesOfAQuotient = 1000;
constexpr int kDigitsOfAGroup = 4;

mpz_class power_of_ten(int exponent) {
  mpz_class power;
  mpz_ui_pow_ui(power.get_mpz_t(), 10, exponent);
  return power;
}

mpz_class nearest_quotient(const mpz_class& dividend, const mpz_class& positive) {
  return sgn(dividend) * mpz_class((2 * abs(dividend) + positive) / (2 * positive));
}

}  // namespace

Decimal::Decimal(std::string_view text) {
  std::string digits(text);
  if (const size_t point = digits.find('.'); point != std::string::npos) {
    digits.erase(point, 1);
    scale_ = static_cast<int>(digits.size() - point);
  }
  digits_ = mpz_class(digits, 10);
}

mpz_class Decimal::at_scale(int scale) const {
  if (scale == scale_) return digits_;
  if (scale > scale_) return digits_ * power_of_ten(scale - scale_);
  return nearest_quotient(digits_, power_of_ten(scale_ - scale));
}

Decimal Decimal::operator+(const Decimal& other) const {
  const int scale = std::max(scale_, other.scale_);
  return {at_scale(scale) + other.at_scale(scale), scale};
}

std::pair<int, long> Decimal::leading() const {
  if (digits_ == 0) return {0, 0};
  const int groups_after_point = (scale_ + kDigitsOfAGroup - 1) / kDigitsOfAGroup;
  const std::string whole = mpz_class(abs(at_scale(groups_after_point * kDigitsOfAGroup))).get_str();
  const int later_groups = (static_cast<int>(whole.size()) - 1) / kDigitsOfAGroup;
  return {later_groups - groups_after_point,
          std::stol(whole.substr(0, whole.size() - later_groups * kDigitsOfAGroup))};
}

Decimal Decimal::operator/(const Decimal& count) const {
  const auto [place, first] = leading();
  const auto [count_place, count_first] = count.leading();
  const int quotient_place = place - count_place - (first <= count_first ? 1 : 0);
  const int wanted = std::max(kDigitsOfAQuotient - quotient_place * kDigitsOfAGroup, scale_);
  const int scale = std::min(wanted, std::max(scale_, kMostPlacesOfAQuotient));
  return {nearest_quotient(at_scale(scale), count.digits_), scale};
}

Decimal Decimal::rounded(int places) const {
  const int scale = std::max(places, 0);
  return {Decimal(at_scale(places), places).at_scale(scale), scale};
}

std::string Decimal::text() const {
  std::string digits = mpz_class(abs(digits_)).get_str();
  const auto places = static_cast<size_t>(scale_);
  if (digits.size() <= places) digits.insert(0, places + 1 - digits.size(), '0');
  if (places != 0) digits.insert(digits.size() - places, 1, '.');
  return digits_ < 0 ? '-' + digits : digits;
}

}  // namespace ibeet::sql
