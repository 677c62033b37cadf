// The index that ibeet_matches uses. Here `table` is SQL text, and `column` a name without quotes.
#pragma once

#include "ibeet/client/database.h"

namespace ibeet::client {

bool has_bucket_index(const Database& database, const std::string& table, const std::string& column);
// The statement.
std::string bucket_index_creation(const Database& database, const std::string& table,
                                  const std::string& column);

}  // namespace ibeet::client
