// An identity is compared byte for byte. An owner with two spellings is two owners, and her key, her consent
// and her revocation miss the rows of one of them.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace ibeet::input {

// Throws malformed for what may stand for several owners, as 1.23457E+11 does.
// A row's key is compared in the same way, and `noun` says which it is.
void check_owner(std::string_view written, std::string_view noun = "owner");
// Throws for what OwnerSpellings would warn of by its form alone, as 12.0.
void check_spelling_in_plan(std::string_view id, std::string_view noun);

// Watches the owners of one file.
class OwnerSpellings {
 public:
  static constexpr size_t kMostRemembered = 500'000;

  void add(std::string_view owner, size_t line);
  // None shows an owner.
  std::vector<std::string> warnings(std::string_view noun = "owner") const;

 private:
  struct Doubt {
    size_t rows = 0;
    size_t first_line = 0;
  };
  struct Spelling {
    size_t hash;
    size_t line;
  };

  std::array<Doubt, 3> by_form_;
  Doubt respelled_;
  size_t line_of_other_spelling_ = 0;
  std::unordered_map<size_t, Spelling> by_likeness_;
};

}  // namespace ibeet::input
