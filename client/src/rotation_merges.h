// Finds the owners whom a rotation would give one identity. No later rotation can tell them apart again.
#pragma once

#include "rotation_declaration.h"
#include "rotation_judge.h"

namespace ibeet::client {

class OwnerMerges {
 public:
  // Both must outlive it.
  OwnerMerges(const RotatedDeclaration& declaration, const Rotation& rotation)
      : declaration_(&declaration), rotation_(&rotation) {}

  // Whether `finish` may refuse, so that it needs all values before any changes.
  bool guards() const;
  void add(const StoredValue& value, const Verdict& verdict);
  // Counts the merges, and refuses those that are not allowed.
  void finish(const Database& database, RotationPlan& plan);

 private:
  bool names_new_owners() const;
  bool keeps_owners_apart() const;
  std::string owner_in(const std::string& identity) const;

  const RotatedDeclaration* declaration_;
  const Rotation* rotation_;
  std::map<std::string, Texts> old_owners_;  // by the new one
};

}  // namespace ibeet::client
