// From what someone wrote to the value that is encrypted.
#pragma once

#include "ibeet/ciphertext.h"
#include "input/cells/date.h"
#include "input/cells/number.h"

namespace ibeet::input {

using ibeet::ValueType;

// How a column's cells become values.
struct Reading {
  enum class Time {
    exact,
    dropped,     // from a date
    as_written,  // for a table's clear timestamp column, where the server reads it
  };
  Reading(ValueType value_type = ValueType::text, Time time_of_day = Time::exact)
      : type(value_type), time(time_of_day) {}

  ValueType type;
  Time time;
};

inline constexpr const char* kReadingNames = "text, number, date, day, timestamp, boolean, name";
std::optional<Reading> reading_named(std::string_view name);

// What settles a number or a date that reads two ways.
struct Conventions {
  DecimalMark decimal_mark = DecimalMark::unknown;
  DateOrder date_order = DateOrder::unknown;
  std::optional<int> first_year = std::nullopt;
};

// Reads the values of one column, and learns its conventions from them.
class ValueReader {
 public:
  ValueReader(Reading reading, const Conventions& conventions)
      : reading_(reading),
        numbers_(conventions.decimal_mark),
        dates_(conventions.date_order, conventions.first_year) {}

  // Takes valid UTF-8. The result lasts as long as `text` and until the next call. Throws as DateReader does.
  std::string_view read(std::string_view text);
  // Learns from a value that lies ahead.
  void preview(std::string_view text);
  ValueType type() const { return reading_.type; }
  bool has_zones() { return dates_.has_zones(false); }

 private:
  std::string_view read_typed(std::string_view text);

  Reading reading_;
  NumberReader numbers_;
  DateReader dates_;
  std::string scratch_;
};

// One value alone, in which a lone point is the decimal mark. Empty if it is no such value, or reads two
// ways.
std::optional<std::string> try_read(ValueType type, std::string_view text);

}  // namespace ibeet::input
