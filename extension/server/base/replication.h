#pragma once

namespace ibeet::pg {

// Whether a subscription copies this table of schema ibeet_data.
bool is_subscribed(const char* table);
// Whether a subscription copies some of the extension's tables, but not yet all that consent depends on.
bool is_incomplete_replica();

}  // namespace ibeet::pg
