// Which match keys a set of roles gets. docs/linking.md specifies it. A released recipe never changes: tables
// that were loaded years apart must have the same keys.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ibeet::linkage {

inline constexpr size_t kMaxKeys = 16;

// What a key is made of. The first kRoleCount are the roles, and the others are pieces of those.
enum Part : uint8_t {
  given,
  family,
  birth,
  postcode,
  house,
  street,
  town,
  sex,
  phone,
  email,
  number,
  given_initial,
  family_initial,
  birth_year,
  birth_day,
  names,  // both, as they are spelled
};
inline constexpr size_t kRoleCount = number + 1;
inline constexpr size_t kPartCount = names + 1;

// A bit for each.
using Parts = uint32_t;
template <class... Each>
constexpr Parts set_of(Each... each) {
  return ((Parts{1} << each) | ...);
}
inline constexpr Parts kAddress = set_of(postcode, house, street, town);

std::string_view name_of(Part part);
std::optional<Part> role_named(std::string_view name);

// Each role is in at least one.
std::vector<Parts> keys_for(Parts roles);

// Into the order that keys_for gives them.
void sort_keys(std::vector<Parts>& keys);

// link1_given_family_birth, where 1 is the recipe's version.
std::string column_of(Parts key);
// Whether it is named so, in any version.
bool is_key_column(std::string_view name);
// Empty for a name that this release does not make.
std::optional<Parts> key_of_column(std::string_view name);
// For a message: "given, family, birth"
std::string describe_roles(const std::vector<Parts>& keys);

}  // namespace ibeet::linkage
