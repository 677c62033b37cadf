// Which of a file's columns `load` sends, and how. No other column leaves this machine.
#pragma once

#include <map>
#include <span>

#include "ibeet/label.h"
#include "input/files/rows.h"
#include "linkage/recipe.h"
#include "plan/deriver.h"

namespace ibeet::load {

struct Column {
  std::string name;                       // in the table
  std::string source;                     // in the file
  std::optional<input::Reading> reading;  // text, unless the flag or the table's column says otherwise
  bool is_encrypted = false;
  std::string scope = {};
  unsigned bucket_bits = 0;
  bool has_zones = false;  // of timestamps, once the file's start is read
  std::string label = {};  // the name of its labels' scope, if it has any
  std::optional<ValueType> derived_type = std::nullopt;
  std::vector<std::string> nulls = {};
  size_t pad_to = 0;
  bool takes_invalid_as_null = false;
  bool allows_repeats = false;

  ValueType type() const { return derived_type.value_or(reading.value_or(input::Reading()).type); }
};

struct Plan {
  std::vector<Column> columns;
  std::optional<size_t> identity_column;
  std::string identity;                 // of every row, if there is no such column
  std::optional<size_t> period_column;  // of dates or timestamps
  Period period = kNoPeriod;            // of every row, if there is no such column
  // Of a new table. With `numbers_rows`, it is one more column, which the server fills.
  std::vector<std::string> primary_key;
  bool numbers_rows = false;

  std::map<linkage::Part, std::string> link_sources;  // by role
  std::string link_scope;
  std::string link_label;
  std::multimap<linkage::Part, std::string> link_nulls;

  std::optional<plan::Deriver> deriver;  // if a plan's file declares the table
  bool encrypts_twice = false;
  bool skips_unowned = false;
  bool replaces_rows = false;  // those that have the same primary key

  std::vector<linkage::Parts> match_keys() const {
    linkage::Parts roles = 0;
    for (const auto& [role, source] : link_sources) roles |= linkage::set_of(role);
    return roles != 0 ? linkage::keys_for(roles) : std::vector<linkage::Parts>();
  }

  Period period_of(std::span<const std::optional<std::string_view>> row) const {
    return period_column ? plan::period_of(row[*period_column]) : period;
  }

  // What a row has: the columns, and then the match keys.
  std::vector<Column> all_columns() const {
    std::vector<Column> all = columns;
    for (const linkage::Parts key : match_keys())
      all.push_back(
          {linkage::column_of(key), "", ValueType::match_key, true, link_scope, 0, false, link_label});
    return all;
  }
};

// For a table that a plan's file declares. The table must outlive the result.
Plan plan_of(const plan::Table& table, const std::optional<TagKey>& shift_key);

}  // namespace ibeet::load
