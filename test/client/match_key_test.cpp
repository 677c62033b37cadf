// The recipe is frozen: tables that are loaded years apart must have the same keys.
#include "plan/match_keys.h"

#include <set>

#include "ibeet/tag.h"
#include "reading.h"

namespace ibeet::plan {
namespace {

using namespace linkage;

std::string part(Part role, std::string_view cell) {
  Person person;
  person.set(role, cell);
  return person[role];
}

TEST(MatchKeys, EachRoleHasOneSpelling) {
  const std::vector<std::tuple<Part, std::vector<std::string_view>, std::string_view>> cases{
      {given, {"Robert", "RUPERT", "Dr. Robert James", "Ro bert", "Роберт", "Ｒｏｂｅｒｔ"}, "r163"},
      {family, {"Ashcraft", "Ash-croft"}, "a261"},
      {family, {"Tymczak"}, "t522"},
      {family, {"Pfister"}, "p236"},
      {family, {"O'Brien", "O’Brien", "O´Brien", "Ó Briain"}, "o165"},
      {family, {"Müller", "Mueller", "Мюллер"}, "m460"},
      {family, {"Łukasz", "Lukas"}, "l220"},
      {family, {"王", "Wang"}, "w520"},
      {family, {"", "unknown", "N/A", "123", "--"}, ""},
      {birth, {"1900-01-01", "1975-01-01", "1899-12-30", "9999-12-31"}, ""},
      {postcode, {"02134", "2134", "02134-1234", "2134.0"}, "2134"},
      {postcode, {"SW1A 1AA", "sw1a1aa"}, "sw1a1aa"},
      {postcode, {"00000", "99999", "ZZ99 3VZ"}, ""},
      {house, {"12", "012", "12b", "12 High Street", "Hauptstraße 12"}, "12"},
      {street, {"12 High Street", "High St.", "The Highway"}, "high"},
      {street, {"Rue de l'Église", "leglise"}, "legl"},
      {street, {"W 42nd St"}, "42nd"},
      {town, {"St. Albans", "Saint Albans"}, "alba"},
      {sex, {"F", "female", "2", "weiblich"}, "f"},
      {sex, {"U", "0", "other"}, ""},
      {phone, {"+44 20 7946 0001", "(020) 7946-0001"}, "79460001"},
      {phone, {"123", "000-000-0000"}, ""},
      {email, {"A.B@Example.org"}, "a.b@example.org"},
      {number, {"094 347 6591", "943-476-591"}, "943476591"},
      {number, {"self pay", "123-45-6789", "999999999"}, ""},
      {family, {"Na"}, "n000"},
  };
  for (const auto& [role, cells, expected] : cases) {
    for (const std::string_view cell : cells) EXPECT_EQ(part(role, cell), expected) << cell;
  }
}

TEST(MatchKeys, AValueIsAHashOfTheColumnsNameAndItsParts) {
  const auto hashed = [](std::string_view text) {
    return to_hex(tag_of(bytes_of(text)).digest).substr(0, 30);
  };
  Person person;
  person.set(given, "Robert");
  person.set(family, "Ashcraft");
  EXPECT_EQ(person.match_key(set_of(given, family, birth)), "");
  person.set(birth, "1980-12-04");
  EXPECT_EQ(person.match_key(set_of(given, family, birth)),
            hashed("link1_given_family_birth\na261\nr163\n1980-12-04"));
  EXPECT_EQ(person.match_key(set_of(family, birth, given_initial)),
            hashed("link1_family_birth_g\na261\n1980-12-04\nr"));
  EXPECT_EQ(person.match_key(set_of(birth, names)), hashed("link1_birth_names\n1980-12-04\nashcraft robert"));
  EXPECT_EQ(person.match_key(set_of(given, family, birth_day)),
            hashed("link1_given_family_day\na261\nr163\n0412"));
}

TEST(MatchKeys, TheRecipeDoesNotChange) {
  std::string all;
  std::set<std::vector<Parts>> recipes;
  for (Parts roles = 1; roles < Parts{1} << kRoleCount; ++roles) {
    const std::vector<Parts> keys = keys_for(roles);
    ASSERT_TRUE(!keys.empty() && keys.size() <= kMaxKeys && recipes.insert(keys).second) << roles;
    for (const Parts key : keys) {
      EXPECT_TRUE(column_of(key).size() <= 63 && key_of_column(column_of(key)) == key) << column_of(key);
      all += column_of(key);
    }
  }
  EXPECT_EQ(to_hex(tag_of(bytes_of(all)).digest).substr(0, 16), "8144fcb287bc87e5");
}

}  // namespace
}  // namespace ibeet::plan
