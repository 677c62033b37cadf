// From what someone wrote to the value that is encrypted.
#pragma once

#include "ibeet/ciphertext.h"
#include "input/cells/date.h"
#include "input/cells/number.h"
#include "input/cells/reference.h"

namespace ibeet::input {

using ibeet::ValueType;

// How a column's cells become values.
struct Reading {
  enum class Time {
    exact,
    dropped,     // from a date
    as_written,  // for a table's clear timestamp column, where the server reads it
    partial,  // dropped, and the day or the month may be missing. SQL has no such date, so the type is text
  };
  Reading(ValueType value_type = ValueType::text, Time time_of_day = Time::exact)
      : type(value_type), time(time_of_day) {}

  ValueType type;
  Time time;
  bool is_reference = false;  // text, as ReferenceReader reads it
  bool is_assumed = false;    // the last, from the column's name alone
  bool is_owner = false;      // see owner.h
};

inline constexpr const char* kReadingNames =
    "text, number, date, day, partial-date, timestamp, boolean, name, reference";
std::optional<Reading> reading_named(std::string_view name);

// To end a message about a missing column: what is wrong with the :TYPE in its name, if it has one.
std::string remark_on_type(std::string_view column);

// For the column that names each row's owner. With no type it is text, or a reference if FHIR would call it
// one, as subject.reference. A given `text` is taken as it is, with no doubts. Throws for a type that does
// not suit an owner.
Reading owner_reading(std::string_view column, std::optional<Reading> given);

// What settles a value that reads two ways.
struct Conventions {
  DecimalMark decimal_mark = DecimalMark::unknown;
  DateOrder date_order = DateOrder::unknown;
  std::optional<int> first_year = std::nullopt;
  std::string fhir_base = {};
};

// Reads the values of one column, and learns its conventions from them.
class ValueReader {
 public:
  ValueReader(Reading reading, const Conventions& conventions)
      : reading_(reading),
        numbers_(conventions.decimal_mark),
        dates_(conventions.date_order, conventions.first_year),
        references_(conventions.fhir_base) {}

  // Takes valid UTF-8. The result lasts as long as `text` and until the next call. Throws as DateReader does.
  std::string_view read(std::string_view text);
  // Learns from a value that lies ahead.
  void preview(std::string_view text);
  // Whether `preview` can teach it anything.
  bool learns() const;
  ValueType type() const { return reading_.type; }
  bool has_zones() { return dates_.has_zones(false); }

 private:
  std::string_view read_words(std::string_view text);
  std::string_view read_typed(std::string_view text);

  Reading reading_;
  NumberReader numbers_;
  DateReader dates_;
  ReferenceReader references_;
  std::string scratch_;
};

// One value alone, in which a lone point is the decimal mark. Empty if it is no such value, or reads two
// ways.
std::optional<std::string> try_read(ValueType type, std::string_view text);

}  // namespace ibeet::input
