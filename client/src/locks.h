// What keeps the client's transactions out of each other's way. A transaction waits for a turn only before it
// writes, and takes its turns in the order below, so turns cannot deadlock.
#pragma once

#include <functional>

#include "ibeet/client/database.h"

namespace ibeet::client {

// Does `work`. If that returns false, or the role lacks a privilege for it, it is undone and its locks are
// released. Returns whether it stands.
bool tentatively(const Database& database, const std::function<bool()>& work);

// Whether the table exists, once any load that is creating it has ended. If not, the turn to create it is
// this transaction's.
bool exists_or_reserve(const Database& database, const TableName& table);

// Before storing capsules that others may store too. Only release 1.0 makes one wait for another's capsule.
void take_turn_for_capsules(const Database& database);

}  // namespace ibeet::client
