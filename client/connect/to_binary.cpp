#include <bit>
#include <charconv>
#include <utility>

#include "connect/binary.h"
#include "connect/wire.h"
#include "input/cells/text.h"

namespace ibeet::connect {
namespace {

using namespace oid;
using Text = std::string_view;

void expect(bool holds) {
  if (!holds) throw sql::Refusal("22P02", "a value of the result cannot be given in binary", "Ask for text.");
}

bool take(Text& text, Text start) {
  if (!text.starts_with(start)) return false;
  text.remove_prefix(start.size());
  return true;
}

template <class Number>
Number take_number(Text& text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  expect(error == std::errc());
  text.remove_prefix(end - text.data());
  return number;
}

int64_t sum_of(int64_t count, int64_t unit, int64_t rest) {
  expect(!__builtin_mul_overflow(count, unit, &count) && !__builtin_add_overflow(count, rest, &count));
  return count;
}

int64_t take_days(Text& text) {
  const bool is_bc = text.ends_with(" BC");
  if (is_bc) text.remove_suffix(3);
  int64_t year = take_number<uint32_t>(text);
  if (is_bc) year = 1 - year;
  expect(take(text, "-"));
  const int month = take_number<uint8_t>(text);
  expect(take(text, "-"));
  const auto day = std::chrono::year(static_cast<int>(year % 400)) / month / take_number<uint8_t>(text);
  expect(day.ok());
  return std::chrono::sys_days(day).time_since_epoch().count() + year / 400 * kDaysIn400Years - kDaysFrom1970;
}

// Of a time, a zone or the end of an interval: [+-]H[:M[:S[.F]]]
int64_t take_microseconds(Text& text) {
  const int64_t sign = !take(text, "+") && take(text, "-") ? -1 : 1;
  int64_t seconds = take_number<uint32_t>(text);
  for (int i = 0; i < 2; ++i) seconds = seconds * 60 + (take(text, ":") ? take_number<uint8_t>(text) : 0);
  std::string fraction(take(text, ".") ? input::take_digits(text) : "");
  fraction.resize(6, '0');
  return sum_of(sign * seconds, 1'000'000, sign * std::stoi(fraction));
}

template <class Number>
bool put_infinity(std::string& bytes, Text& text) {
  const bool is_last = take(text, "infinity");
  if (!is_last && !take(text, "-infinity")) return false;
  put(bytes, is_last ? std::numeric_limits<Number>::max() : std::numeric_limits<Number>::min());
  return true;
}

void put_timestamp(std::string& bytes, Text& text, bool has_zone) {
  if (put_infinity<int64_t>(bytes, text)) return;
  const int64_t days = take_days(text);
  expect(take(text, " "));
  int64_t time = take_microseconds(text);
  if (has_zone) time = sum_of(take_microseconds(text), -1, time);
  put(bytes, sum_of(days, kMicrosecondsInDay, time));
}

// "1 year 2 mons -3 days +04:05:06"
void put_interval(std::string& bytes, Text& text) {
  const auto take_count = [&text](Text unit) -> int64_t {
    const size_t space = text.find(' ');
    if (space == Text::npos || !text.substr(space).starts_with(unit)) return 0;
    take(text, "+");
    const auto count = take_number<int32_t>(text);
    for (const Text part : {unit, Text("s"), Text(" ")}) take(text, part);
    return count;
  };
  const int64_t years = take_count(" year");
  const int64_t months = take_count(" mon");
  const int64_t days = take_count(" day");
  put(bytes, text.empty() ? int64_t{0} : take_microseconds(text));
  put(bytes, static_cast<int32_t>(days));
  put(bytes, static_cast<int32_t>(12 * years + months));
}

// Digits of base 10,000, the power of the first, the sign, and the number of decimals.
void put_numeric(std::string& bytes, Text& text) {
  uint16_t sign = take(text, "NaN") ? kNan : take(text, "Infinity") ? kInfinity : 0;
  if (take(text, "-")) sign = take(text, "Infinity") ? kMinusInfinity : kNegative;
  const Text whole = input::take_digits(text);
  const Text fraction = take(text, ".") ? input::take_digits(text) : "";
  expect(whole.size() <= 131'072 && fraction.size() <= 16'383 && whole.empty() == (sign > kNegative));
  std::string digits = std::string(-whole.size() % 4, '0').append(whole);
  int weight = static_cast<int>(digits.size() / 4) - 1;
  digits.append(fraction).append(-fraction.size() % 4, '0');
  Text rest = digits;
  while (take(rest, "0000")) --weight;
  while (rest.ends_with("0000")) rest.remove_suffix(4);
  put(bytes, static_cast<uint16_t>(rest.size() / 4));
  put(bytes, static_cast<int16_t>(rest.empty() ? 0 : weight));
  put(bytes, sign);
  put(bytes, static_cast<uint16_t>(fraction.size()));
  for (; !rest.empty(); rest.remove_prefix(4)) {
    Text digit = rest.substr(0, 4);
    put(bytes, take_number<uint16_t>(digit));
  }
}

void put_hex(std::string& bytes, Text& text) {
  for (; text.size() >= 2; take(text, "-")) {
    uint8_t byte = 0;
    expect(std::from_chars(text.data(), text.data() + 2, byte, 16).ptr == text.data() + 2);
    put(bytes, byte);
    text.remove_prefix(2);
  }
}

// "(1,2),(3,4)"
void put_points(std::string& bytes, Text& text) {
  do {
    take(text, "(");
    put(bytes, std::bit_cast<uint64_t>(take_number<double>(text)));
    take(text, ")");
  } while (take(text, ","));
}

sql::Cell take_element(Text& text, uint32_t type) {
  std::string element;
  if (take(text, "\"")) {
    for (; !take(text, "\""); text.remove_prefix(1)) {
      take(text, "\\");
      expect(!text.empty());
      element += text.front();
    }
  } else {
    element = text.substr(0, text.find_first_of(",}"));
    text.remove_prefix(element.size());
    if (element == "NULL") return std::nullopt;
  }
  return to_binary(type, element);
}

// "{{1,2},{3,NULL}}", after "[0:1][1:2]=" if an index does not start at 1.
void put_array(std::string& bytes, Text& text, uint32_t type) {
  std::vector<int32_t> starts;
  while (take(text, "[")) {
    starts.push_back(take_number<int32_t>(text));
    expect(take(text, ":"));
    take_number<int32_t>(text);
    expect(take(text, "]"));
  }
  take(text, "=");
  std::vector<int32_t> sizes(take(text, "{}") ? 0 : std::min(text.find_first_not_of('{'), kMaxDimensions));
  std::string elements;
  bool has_null = false;
  for (size_t depth = 0; !text.empty(); take(text, ",")) {
    for (; depth < sizes.size() && take(text, "{"); ++depth) sizes[depth] = 0;
    expect(depth > 0 && depth == sizes.size());
    const sql::Cell element = take_element(text, type);
    has_null = has_null || !element;
    put(elements, element);
    ++sizes[depth - 1];
    while (depth > 0 && take(text, "}")) {
      if (--depth > 0) ++sizes[depth - 1];
    }
  }
  starts.resize(sizes.size(), 1);
  put(bytes, static_cast<int32_t>(sizes.size()));
  put(bytes, static_cast<int32_t>(has_null));
  put(bytes, type);
  for (size_t i = 0; i < sizes.size(); ++i) {
    put(bytes, sizes[i]);
    put(bytes, starts[i]);
  }
  bytes += elements;
}

void put_time(std::string& bytes, Text& text, uint32_t type) {
  if (type == kDate) {
    if (!put_infinity<int32_t>(bytes, text)) put(bytes, static_cast<int32_t>(take_days(text)));
  } else if (type == kTimestamp || type == kTimestamptz) {
    put_timestamp(bytes, text, type == kTimestamptz);
  } else {
    put(bytes, take_microseconds(text));
    if (type == kTimetz) put(bytes, static_cast<int32_t>(take_microseconds(text) / -1'000'000));
  }
}

void put_value(std::string& bytes, Text& text, uint32_t type) {
  switch (type) {
    case kBool:
      return put(bytes, static_cast<uint8_t>(!take(text, "f") && take(text, "t")));
    case kInt2:
      return put(bytes, take_number<int16_t>(text));
    case kInt4:
      return put(bytes, take_number<int32_t>(text));
    case kInt8:
      return put(bytes, take_number<int64_t>(text));
    case kOid:
      return put(bytes, take_number<uint32_t>(text));
    case kFloat4:
      return put(bytes, std::bit_cast<uint32_t>(take_number<float>(text)));
    case kFloat8:
      return put(bytes, std::bit_cast<uint64_t>(take_number<double>(text)));
    case kNumeric:
      return put_numeric(bytes, text);
    case kBytea:
    case kUuid:
      take(text, "\\x");
      return put_hex(bytes, text);
    case kDate:
    case kTime:
    case kTimetz:
    case kTimestamp:
    case kTimestamptz:
      return put_time(bytes, text, type);
    case kInterval:
      return put_interval(bytes, text);
    case kPoint:
    case kBox:
      return put_points(bytes, text);
    case kJsonb:
      bytes += '\1';
      [[fallthrough]];
    case kText:
    case kVarchar:
    case kBpchar:
    case kName:
    case kJson:
    case kXml:
    case kUnknown:
    case kVoid:
      bytes += std::exchange(text, {});
      return;
    case kChar:
      bytes += text.empty() ? '\0' : text.front();
      return text.remove_prefix(text.empty() ? 0 : 1);
    default:
      if (element_of(type) != 0) return put_array(bytes, text, element_of(type));
      throw sql::Refusal("0A000",
                         "the type with OID " + std::to_string(type) + " cannot be given in binary here",
                         "Ask for text, or cast the column to text.");
  }
}

}  // namespace

uint32_t element_of(uint32_t type) {
  static const std::map<uint32_t, uint32_t> kElements{
      {199, kJson},    {1000, kBool},   {1001, kBytea},       {1002, kChar},     {1003, kName},
      {1005, kInt2},   {1007, kInt4},   {1009, kText},        {1014, kBpchar},   {1015, kVarchar},
      {1016, kInt8},   {1021, kFloat4}, {1022, kFloat8},      {1028, kOid},      {1115, kTimestamp},
      {1182, kDate},   {1183, kTime},   {1185, kTimestamptz}, {1187, kInterval}, {1231, kNumeric},
      {1270, kTimetz}, {2951, kUuid},   {3807, kJsonb}};
  return kElements.contains(type) ? kElements.at(type) : 0;
}

std::string to_binary(uint32_t type, std::string_view text) {
  std::string bytes;
  put_value(bytes, text, type);
  expect(text.empty());
  return bytes;
}

}  // namespace ibeet::connect
