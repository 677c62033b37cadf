// The identities that a server refuses, and what erasing and moving an owner have in common.
#pragma once

#include <chrono>
#include <functional>
#include <set>

#include "ibeet/client/database.h"
#include "ibeet/client/types.h"

namespace ibeet::owners {

// Recipient ids, in hex.
using Recipients = std::set<std::string>;

struct Bar {
  bool operator==(const Bar&) const = default;

  std::string recipient;
  bool is_erased = true;  // or else only moved
  std::string time;       // 2025-03-01T12:00:00.000000Z; empty for now
  std::string successor;  // whom she was moved to, if anyone
};

// Throws if the extension is too old.
void require_bars(const client::Database& database);
std::vector<Bar> stored_bars(const client::Database& database);
// Counts the consents that this ends.
uint64_t bar(const client::Database& database, std::span<const Bar> bars);
uint64_t count_consents(const client::Database& database, const Recipients& recipients);
uint64_t count_capsules(const client::Database& database, const Recipients& recipients);

// Under an authority whose id is in hex too.
std::string recipient_of(const std::string& authority, std::string_view identity);
// The text of a bytea[].
std::string sql_array(const Recipients& recipients);

struct Patience {
  std::chrono::milliseconds in_all;
  std::chrono::milliseconds for_a_lock;
};

// Commits `work` in one transaction after another, at least twice, until it returns true. A transaction that
// cannot get a lock is undone. `on_commit` follows each of the others. False if patience ran out.
bool persevere(pqxx::connection& connection, Patience patience,
               const std::function<bool(const client::Database&)>& work,
               const std::function<void()>& on_commit = nullptr);

// A bar ends a consent whose row is locked, but leaves the row with its keys. False if one is still locked.
bool erase_ended_consents(pqxx::connection& connection, std::span<const Bar> bars);

// For after a bar has committed: waits for the transactions that may have written her values before it. It
// holds up nobody. False if patience ran out.
bool await_writers(pqxx::connection& connection, std::chrono::milliseconds patience);

}  // namespace ibeet::owners
