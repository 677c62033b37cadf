// JDBC and node-postgres bind dates and times as untyped text, with the client's time zone. Our functions
// would take that for a text value, which equals no date. It needs no PostgreSQL header.
#pragma once

#include <string_view>

namespace ibeet::pg {

enum class DriverText { other, date, timestamp };

// "1980-03-04 +01" and "1980-03-04T00:00:00.000+01:00" are dates. With another time of day they are
// timestamps, unless that is already the canonical text of one.
DriverText classify_driver_text(std::string_view text);

}  // namespace ibeet::pg
