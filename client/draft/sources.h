// Which columns a sample has, and which of them names the owner. The names go into a plan, which is shared,
// so none may be a patient's value.
#pragma once

#include "input/files/rows.h"

namespace ibeet::draft {

inline constexpr size_t kMaxJsonPaths = 100'000;

struct Sample {
  std::string table;
  std::function<input::Source()> open;  // from its start, each time
  input::ReadOptions options;
  std::vector<std::string> owners = {};  // the first that the file has counts; empty for a guess
};

struct SourceColumn {
  std::string from;   // as column_name spells it
  std::string words;  // to name its column by
  // A key in JSON may be data, as in {"allergies": {"latex": true}}. So it must be shared by several owners.
  bool may_be_private = false;
};

struct Sources {
  std::vector<SourceColumn> columns;
  std::string owner;  // one of their `from`
  bool is_json = false;
  size_t left_out = 0;
};

Sources csv_sources(const Sample& sample, input::Lines& lines);
Sources json_sources(const Sample& sample, input::Lines& lines);

// The names that the owner's column may have: the given ones, or else the usual ones.
std::vector<std::string> owner_names(const Sample& sample, bool lists_patients);
// The column with one of those names. Throws if there is none, or if a guess would have a choice.
std::string choose_owner(const Sample& sample, const std::vector<SourceColumn>& columns, bool lists_patients);
[[noreturn]] void ask_for_owner(const std::string& doubt);

}  // namespace ibeet::draft
