// Erases owners beside live writers. It keeps no record of its progress: their capsules go last, so after any
// interruption the same call finds what is left.
#pragma once

#include <map>

#include "ibeet/keys.h"
#include "owners/bars.h"

namespace ibeet::owners {

struct Finding {
  auto operator<=>(const Finding&) const = default;  // NOLINT(modernize-use-nullptr): its 0 is no pointer
  bool is_removal() const { return outcome == "null" || outcome == "deleted"; }
  bool is_unreadable() const { return outcome == "unreadable"; }

  std::string column;   // SCHEMA.TABLE.COLUMN as SQL spells it; for a partition, its whole table's
  std::string outcome;  // as ibeet_erase_values gives it
};

// How many values.
using Findings = std::map<Finding, uint64_t>;

struct Erasure {
  Findings values;
  uint64_t capsules = 0;
  uint64_t consents = 0;
  bool is_busy = false;  // locks or writers outlasted its patience
};

// An identity under these authorities: by itself, with these scopes, and with those that declared tables
// name.
Recipients recipients_of(const client::Database& database, const std::string& identity,
                         std::span<const Params> authorities, std::span<const std::string> scopes);

// What else has capsules, and is likely to be hers.
struct Namesakes {
  std::set<std::string> scopes;
  std::set<std::string> authorities;  // their ids
};
Namesakes namesakes_of(const client::Database& database, const std::string& identity,
                       std::span<const Params> authorities, const Recipients& covered);

// Adds the identities that the erased ones were moved from, under which an older backup has their values.
void add_predecessors(std::vector<Bar>& bars, std::span<const Bar> stored);
Recipients recipients_in(std::span<const Bar> bars, bool is_erased);

// These three leave the transaction with a bare search path.
Findings find_values(const client::Database& database, const Recipients& recipients);
// What `erase` would do.
Erasure preview(const client::Database& database, std::span<const Bar> bars);
// For each table that has encrypted columns, its other columns as a list.
std::map<std::string, std::string> clear_columns(const client::Database& database);

// Bars them all, and removes what the erased ones have. A column that cannot be read keeps their capsules,
// unless it is skipped.
Erasure erase(pqxx::connection& connection, std::span<const Bar> bars, std::chrono::milliseconds patience,
              bool skips_unreadable);

}  // namespace ibeet::owners
