// From what someone wrote to the value that is encrypted.
#pragma once

#include "csv/date.h"
#include "csv/number.h"
#include "ibeet/ciphertext.h"

namespace ibeet::csv {

// A timestamp has no name for users: it serves a table's clear column of that type.
using ibeet::ValueType;

std::optional<ValueType> value_type_named(std::string_view name);

// What settles a number or a date that reads two ways.
struct Conventions {
  DecimalMark decimal_mark = DecimalMark::unknown;
  DateOrder date_order = DateOrder::unknown;
  std::optional<int> first_year = std::nullopt;
};

// Reads the values of one column, and learns its conventions from them.
class ValueReader {
 public:
  ValueReader(ValueType type, const Conventions& conventions)
      : type_(type),
        numbers_(conventions.decimal_mark),
        dates_(conventions.date_order, conventions.first_year) {}

  // Takes valid UTF-8. The result lasts as long as `text` and until the next call. Throws invalid_argument.
  std::string_view read(std::string_view text);
  // Learns from a value that lies ahead.
  void preview(std::string_view text);

 private:
  std::string_view read_typed(std::string_view text);

  ValueType type_;
  NumberReader numbers_;
  DateReader dates_;
  std::string scratch_;
};

// One value alone, in which a lone point is the decimal mark. Empty if it is no such value, or reads two
// ways.
std::optional<std::string> try_read(ValueType type, std::string_view text);

}  // namespace ibeet::csv
