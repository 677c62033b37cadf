#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// Of the consents to a role that have not been withdrawn.
struct ConsentCounts {
  int64 all() const { return whole + single_values + limited + expired; }

  int64 whole = 0;
  int64 single_values = 0;
  int64 limited = 0;
  int64 expired = 0;  // of any kind, and not among the three above
  int64 capsules_without_keys = 0;
  int64 owners_without_keys = 0;
  bool has_sealed = false;
};

ConsentCounts count_consents(const NameData& role, Snapshot snapshot);

}  // namespace ibeet::pg
