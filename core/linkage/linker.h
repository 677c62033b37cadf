// Finds the records that are one person, from which of their match keys are equal. docs/linking.md gives the
// rules and their reasons.
#pragma once

#include <array>
#include <deque>
#include <functional>

#include "linkage/recipe.h"

namespace ibeet::linkage {

// For each key, a number that is equal where the keys are; 0 if the record lacks it.
using Record = std::array<uint64_t, kMaxKeys>;

struct Link {
  uint32_t left;  // places among the records
  uint32_t right;
  int agreeing_keys;

  bool operator==(const Link&) const = default;
};

// Called between units of work. It may throw.
using Poll = std::function<void()>;

// One to one, between the first `left_count` records and the others. Those with most agreeing keys come
// first.
std::vector<Link> link(const std::vector<Parts>& keys, std::deque<Record> records, size_t left_count,
                       const Poll& poll);
// Every pair within one table, in the same order.
std::vector<Link> find_duplicates(const std::vector<Parts>& keys, std::deque<Record> records,
                                  const Poll& poll);

}  // namespace ibeet::linkage
