// Changes to the tables of schema ibeet_data, which callers have no privilege to make. Each is fixed SQL that
// names nothing outside that schema and pg_catalog, where only superusers create, and it runs as the table's
// owner for just that statement. So no function of the extension is SECURITY DEFINER.
#pragma once

#include "glue/datum.h"

namespace ibeet::pg {

struct Parameter {
  // A bytea, which the assignment to a column casts to any of our types.
  Parameter(ByteView bytes) : type(BYTEAOID), value(make_varlena(bytes)) {}
  template <size_t size>
  Parameter(const std::array<uint8_t, size>& id) : Parameter(ByteView(id)) {}
  Parameter(const NameData& name) : type(NAMEOID), value(NameGetDatum(&name)) {}
  Parameter(ItemPointer place) : type(TIDOID), value(PointerGetDatum(place)) {}
  Parameter(Oid type_id, std::optional<Datum> datum) : type(type_id), value(datum) {}

  static Parameter time(TimestampTz time) { return {TIMESTAMPTZOID, TimestampTzGetDatum(time)}; }
  // Of one or more of one type.
  static Parameter array(std::span<const Parameter> elements);

  Oid type;
  std::optional<Datum> value;
};

// For a row's key, where waiting for another transaction's row of the same content could deadlock.
std::array<uint8_t, 16> random_id();

// For a static variable: it keeps its plan.
class TableChange {
 public:
  constexpr TableChange(const char* table, const char* sql) : table_(table), sql_(sql) {}

  // Returns the number of rows. It sees all that has committed, whatever the isolation level.
  uint64_t run(std::initializer_list<Parameter> parameters);

 private:
  const char* table_;
  const char* sql_;
  SPIPlanPtr plan_ = nullptr;
};

}  // namespace ibeet::pg
