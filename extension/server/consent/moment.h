// A statement sees one state of consent: the newest one when it first asks, at that time. Nothing is kept of
// it afterwards, so there is nothing to invalidate.
//
// What a statement is, PostgreSQL says by giving it a snapshot. Each statement of a query string, a procedure
// or a volatile function gets its own, as does an expression there; a stable function runs under its
// caller's. Only a cursor keeps one from fetch to fetch, so a moment also ends with a fetch.
#pragma once

#include "glue/snapshot.h"

namespace ibeet::pg {

class Consents;

struct Moment {
  HeldSnapshot snapshot;
  TimestampTz time;
  // A statement runs as several roles if it calls SECURITY DEFINER functions.
  std::vector<std::pair<Oid, std::shared_ptr<Consents>>> consents_by_role{};
};

// The running statement's. It lasts until SQL runs again. Parallel workers get their leader's.
Moment& current_moment();

void install_moments();

}  // namespace ibeet::pg
