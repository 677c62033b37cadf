#include <bit>
#include <charconv>
#include <cmath>

#include "connect/binary.h"
#include "connect/wire.h"
#include "input/cells/text.h"

namespace ibeet::connect {
namespace {

using namespace oid;

[[noreturn]] void malformed() { throw sql::Refusal("22P03", "a binary parameter is malformed"); }

std::string padded(int64_t number, size_t width) {
  const std::string digits = std::to_string(number);
  return std::string(width - std::min(width, digits.size()), '0') + digits;
}

std::string float_text(double number) {
  if (std::isnan(number)) return "NaN";
  if (std::isinf(number)) return number > 0 ? "Infinity" : "-Infinity";
  std::array<char, 400> text{};
  return {text.data(),
          std::to_chars(text.data(), text.data() + text.size(), number, std::chars_format::fixed).ptr};
}

std::string numeric_text(Parts& parts) {
  std::vector<uint16_t> digits(parts.number<uint16_t>());
  const int weight = parts.number<int16_t>();
  const auto sign = parts.number<uint16_t>();
  const size_t decimals = parts.number<uint16_t>();
  for (uint16_t& digit : digits) {
    digit = parts.number<uint16_t>();
    if (digit > 9999) malformed();
  }
  if (sign == kNan) return "NaN";
  if (sign == kInfinity || sign == kMinusInfinity) return sign == kInfinity ? "Infinity" : "-Infinity";
  if (sign != 0 && sign != kNegative) malformed();
  if (weight >= static_cast<int>(kMaxDigits / 4) || decimals > kMaxDigits)
    throw sql::Refusal("54000",
                       "a binary parameter is over the limit of " + std::to_string(kMaxDigits) + " digits");
  const auto digit_at = [&](int power) {
    const size_t i = weight - power;
    return padded(i < digits.size() ? digits[i] : 0, 4);
  };
  std::string whole;
  for (int power = std::max(weight, 0); power >= 0; --power) whole += digit_at(power);
  whole.erase(0, std::min(whole.find_first_not_of('0'), whole.size() - 1));
  std::string fraction;
  for (int power = -1; fraction.size() < decimals; --power) fraction += digit_at(power);
  return (sign == kNegative ? "-" : "") + whole + (decimals > 0 ? "." : "") + fraction.substr(0, decimals);
}

std::string day_text(int64_t days, const std::string& time) {
  const std::chrono::year_month_day day{
      std::chrono::sys_days(std::chrono::days(days % kDaysIn400Years + kDaysFrom1970))};
  const int64_t year = static_cast<int>(day.year()) + days / kDaysIn400Years * 400;
  return padded(year > 0 ? year : 1 - year, 4) + '-' + padded(static_cast<unsigned>(day.month()), 2) + '-' +
         padded(static_cast<unsigned>(day.day()), 2) + time + (year > 0 ? "" : " BC");
}

std::string timestamp_text(int64_t microseconds, const char* zone) {
  const int64_t rest = microseconds % kMicrosecondsInDay;
  const int64_t time = rest < 0 ? rest + kMicrosecondsInDay : rest;
  const int64_t seconds = time / 1'000'000;
  std::string fraction = '.' + padded(time % 1'000'000, 6);
  fraction.resize(fraction.find_last_not_of(".0") + 1);
  return day_text(microseconds / kMicrosecondsInDay - (rest < 0 ? 1 : 0),
                  ' ' + padded(seconds / 3600, 2) + ':' + padded(seconds / 60 % 60, 2) + ':' +
                      padded(seconds % 60, 2) + fraction + zone);
}

template <class Number>
std::string moment_text(Parts& parts, uint32_t type) {
  const auto number = parts.number<Number>();
  if (number == std::numeric_limits<Number>::max()) return "infinity";
  if (number == std::numeric_limits<Number>::min()) return "-infinity";
  return type == kDate ? day_text(number, "") : timestamp_text(number, type == kTimestamptz ? "+00" : "");
}

std::string uuid_text(Parts& parts) {
  std::string text = to_hex(bytes_of(parts.bytes(16)));
  for (const size_t dash : {8, 13, 18, 23}) text.insert(dash, 1, '-');
  return text;
}

// In one dimension, whatever it had: ANY and ALL see no difference.
std::string array_text(Parts& parts, uint32_t type) {
  const auto dimensions = parts.number<uint32_t>();
  parts.number<uint32_t>();  // whether it has a NULL
  if (dimensions > kMaxDimensions || parts.number<uint32_t>() != type) malformed();
  uint64_t count = dimensions > 0 ? 1 : 0;
  for (uint32_t i = 0; i < dimensions; ++i) {
    count *= parts.number<uint32_t>();
    parts.number<uint32_t>();  // the first index
    if (count > kMaxMessageSize) malformed();
  }
  std::string text = "{";
  for (uint64_t i = 0; i < count; ++i) {
    if (i > 0) text += ',';
    const sql::Cell element = parts.cell();
    if (!element) {
      text += "NULL";
      continue;
    }
    text += '"';
    for (const char c : from_binary(type, *element)) text.append(c == '"' || c == '\\' ? 1 : 0, '\\') += c;
    text += '"';
    if (text.size() > kMaxArrayText) throw sql::Refusal("54000", "a binary array is too long");
  }
  return text + '}';
}

std::string text_in(Parts& parts, uint32_t type) {
  switch (type) {
    case kBool:
      return parts.number<uint8_t>() != 0 ? "t" : "f";
    case kInt2:
      return std::to_string(parts.number<int16_t>());
    case kInt4:
      return std::to_string(parts.number<int32_t>());
    case kInt8:
      return std::to_string(parts.number<int64_t>());
    case kFloat4:  // PostgreSQL widens it too, to compare it with a numeric
      return float_text(std::bit_cast<float>(parts.number<uint32_t>()));
    case kFloat8:
      return float_text(std::bit_cast<double>(parts.number<uint64_t>()));
    case kNumeric:
      return numeric_text(parts);
    case kDate:
      return moment_text<int32_t>(parts, type);
    case kTimestamp:
    case kTimestamptz:
      return moment_text<int64_t>(parts, type);
    case kUuid:
      return uuid_text(parts);
    default:
      if (element_of(type) != 0) return array_text(parts, element_of(type));
      throw sql::Refusal("42804", "no encrypted column has the type with OID " + std::to_string(type));
  }
}

}  // namespace

std::string from_binary(uint32_t type, std::string_view bytes) try {
  if (type == kText || type == kVarchar || type == kName || type == kUnknown) {
    if (!input::is_text(bytes)) throw sql::Refusal("22021", "a parameter is not UTF-8, or has a NUL");
    return std::string(bytes);
  }
  Parts parts(bytes);
  std::string text = text_in(parts, type);
  parts.expect_end();
  return text;
} catch (const Fatal&) {  // the message around it was sound
  malformed();
}

}  // namespace ibeet::connect
