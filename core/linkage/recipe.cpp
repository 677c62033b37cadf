#include "linkage/recipe.h"

#include <algorithm>
#include <array>

namespace ibeet::linkage {
namespace {

constexpr std::string_view kPrefix = "link1";
constexpr std::array<std::string_view, kPartCount> kNames{
    "given", "family", "birth",  "postcode", "house", "street", "town", "sex",
    "phone", "email",  "number", "g",        "f",     "year",   "day",  "names"};

// The more useful come first. Each stands in for the others when some fields are mistyped or have changed.
constexpr std::array kCandidates{
    set_of(number),
    set_of(given, family, birth),
    set_of(birth, names),
    set_of(given, phone),
    set_of(birth, phone),
    set_of(given, email),
    set_of(birth, email),
    set_of(postcode, house, street),
    set_of(family, birth, given_initial),
    set_of(given, birth, family_initial),
    set_of(birth, street),
    set_of(birth, postcode),
    set_of(given, family, street),
    set_of(given, postcode, house),
    set_of(given, street, town),
    set_of(given, family, town),
    set_of(family, postcode, street),
    set_of(birth, town),
    set_of(family, house, town),
    set_of(given, family, postcode),
    set_of(house, street, town),
    // With the roles of a whole name, birth date and address, there is no room for these.
    set_of(family, postcode, house),
    set_of(given, birth, house),
    set_of(family, birth, house),
    set_of(given, postcode, street),
    set_of(given, house, street),
    set_of(family, house, street),
    set_of(given, family, birth_day),
    set_of(given, family, birth_year),
    set_of(family, birth),
    set_of(given, birth),
    set_of(house, street),
    set_of(postcode, house),
};

Parts roles_of(Parts key) {
  Parts roles = key & ((Parts{1} << kRoleCount) - 1);
  if ((key & set_of(given_initial, names)) != 0) roles |= set_of(given);
  if ((key & set_of(family_initial, names)) != 0) roles |= set_of(family);
  if ((key & set_of(birth_year, birth_day)) != 0) roles |= set_of(birth);
  return roles;
}

Parts roles_of(const std::vector<Parts>& keys) {
  Parts roles = 0;
  for (const Parts key : keys) roles |= roles_of(key);
  return roles;
}

std::string names_in(Parts parts, std::string_view separator) {
  std::string list;
  for (size_t part = 0; part < kPartCount; ++part) {
    if ((parts & set_of(part)) != 0) list.append(list.empty() ? "" : separator).append(kNames[part]);
  }
  return list;
}

}  // namespace

std::string_view name_of(Part part) { return kNames[part]; }

std::optional<Part> role_named(std::string_view name) {
  const auto index = static_cast<size_t>(std::ranges::find(kNames, name) - kNames.begin());
  return index < kRoleCount ? std::optional(static_cast<Part>(index)) : std::nullopt;
}

std::vector<Parts> keys_for(Parts roles) {
  std::vector<Parts> keys;
  for (const Parts key : kCandidates) {
    if ((roles_of(key) & ~roles) != 0 || keys.size() == kMaxKeys) continue;
    // Sex tells spouses and some twins apart, where no given name does.
    const bool takes_sex = (key & set_of(family, birth)) != 0 && (key & set_of(given, names)) == 0;
    keys.push_back(key | (takes_sex ? roles & set_of(sex) : 0));
  }
  if (roles_of(keys) != roles) keys.push_back(roles);
  return keys;
}

void sort_keys(std::vector<Parts>& keys) {
  const auto place = [](Parts key) {
    return std::pair(std::ranges::find(kCandidates, key & ~set_of(sex)), key);
  };
  std::sort(keys.begin(), keys.end(), [&place](Parts a, Parts b) { return place(a) < place(b); });
}

std::string column_of(Parts key) { return std::string(kPrefix) + '_' + names_in(key, "_"); }

bool is_key_column(std::string_view name) {
  const size_t end = name.find_first_not_of("0123456789", 4);
  return name.starts_with("link") && end != 4 && end != std::string_view::npos && name[end] == '_';
}

std::optional<Parts> key_of_column(std::string_view name) {
  Parts key = 0;
  const std::string words = std::string(name) + '_';
  for (size_t part = 0; part < kPartCount; ++part) {
    if (words.find('_' + std::string(kNames[part]) + '_') != std::string::npos) key |= set_of(part);
  }
  return key != 0 && column_of(key) == name ? std::optional(key) : std::nullopt;
}

std::string describe_roles(const std::vector<Parts>& keys) { return names_in(roles_of(keys), ", "); }

}  // namespace ibeet::linkage
