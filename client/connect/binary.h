// PostgreSQL's binary forms. The server cannot convert for us, since it must not see the values.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace ibeet::connect {

// From pg_type.dat, where they never change.
namespace oid {
inline constexpr uint32_t kBool = 16, kBytea = 17, kChar = 18, kName = 19, kInt8 = 20, kInt2 = 21, kInt4 = 23,
                          kText = 25, kOid = 26, kJson = 114, kXml = 142, kPoint = 600, kBox = 603,
                          kFloat4 = 700, kFloat8 = 701, kUnknown = 705, kBpchar = 1042, kVarchar = 1043,
                          kDate = 1082, kTime = 1083, kTimestamp = 1114, kTimestamptz = 1184,
                          kInterval = 1186, kTimetz = 1266, kNumeric = 1700, kVoid = 2278, kUuid = 2950,
                          kJsonb = 3802;
}  // namespace oid

// Dates count from 2000-01-01, and the calendar repeats every 400 years.
inline constexpr int64_t kDaysFrom1970 = 10'957;
inline constexpr int64_t kDaysIn400Years = 146'097;
inline constexpr int64_t kMicrosecondsInDay = 86'400'000'000;

// The signs of a numeric.
inline constexpr uint16_t kNegative = 0x4000, kNan = 0xC000, kInfinity = 0xD000, kMinusInfinity = 0xF000;

inline constexpr size_t kMaxDigits = 1000;  // of a numeric parameter, on each side of the point
inline constexpr size_t kMaxArrayText = size_t{64} << 20;  // of an array parameter
inline constexpr size_t kMaxDimensions = 6;

// Of an array of one of the types above; for any other type, 0.
uint32_t element_of(uint32_t type);

// From the text that a server writes under fixed_settings(). Throws a Refusal for another type or other text.
std::string to_binary(uint32_t type, std::string_view text);

// For the types that an encrypted column can be compared with. Throws a Refusal for another type, and for a
// malformed value.
std::string from_binary(uint32_t type, std::string_view bytes);

}  // namespace ibeet::connect
