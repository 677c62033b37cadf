// From what a file says of a person to the values of her match keys. docs/linking.md specifies each byte.
#pragma once

#include <array>

#include "input/cells/value.h"
#include "linkage/recipe.h"

namespace ibeet::plan {

// How a role's cells are read. One that is invalid counts as missing: a mistyped date is what match keys are
// for.
inline input::Reading reading_of(linkage::Part role) {
  return role == linkage::birth ? input::Reading(ValueType::date, input::Reading::Time::dropped)
                                : input::Reading();
}

class Person {
 public:
  // Takes a cleaned cell, and for `birth` a canonical date. False if it says nothing, as a placeholder does.
  bool set(linkage::Part role, std::string_view cell);
  // Empty if it is missing.
  const std::string& operator[](linkage::Part part) const { return parts_[part]; }
  // Empty if one of its parts is missing.
  std::string match_key(linkage::Parts key) const;

 private:
  std::array<std::string, linkage::kPartCount> parts_;
  std::array<std::string, 2> spelled_;  // the given and the family name
};

}  // namespace ibeet::plan
