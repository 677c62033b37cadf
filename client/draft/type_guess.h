// The narrowest type that reads every cell of a column, as `load` would read it.
#pragma once

#include <list>
#include <set>

#include "input/cells/value.h"

namespace ibeet::draft {

struct Guess {
  std::string type = "text";
  bool has_time_zone = false;
  std::set<std::string> nulls = {};  // placeholders such as NA

  // The setting of the file that the type depends on, if any: "decimal" or "date_order".
  std::string setting = {};
  // What it must be. Empty if the cells read two ways.
  std::string choice = {};

  std::string doubt = {};  // shows no cell
};

class TypeGuesser {
 public:
  // The column's name tells a code from a number.
  TypeGuesser(const std::string& name, const input::Conventions& given);

  void see(std::string_view cell, size_t line);
  Guess guess();

 private:
  // One reader for each way to settle the setting, for as long as it has read all cells.
  struct Candidate {
    std::string type;
    std::string setting;
    std::list<std::pair<std::string, input::ValueReader>> readers;
    bool depends_on_setting = false;
  };

  void add(const std::string& type, const input::Conventions& given);
  bool suits(const std::string& type, std::string_view cell) const;
  static void try_cell(Candidate& candidate, std::string_view cell);
  void note_doubts(std::string_view cell, size_t line);
  Guess as_text() const;

  bool is_named_as_date_;
  bool is_named_as_code_;
  std::list<Candidate> candidates_;  // the narrowest first
  std::set<std::string> placeholders_;
  size_t values_ = 0;
  bool has_whole_date_ = false;

  bool may_be_day_numbers_;
  size_t early_typed_values_ = 0;
  size_t first_untyped_line_ = 0;
};

}  // namespace ibeet::draft
