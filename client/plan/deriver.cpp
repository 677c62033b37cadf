#include "plan/deriver.h"

#include <algorithm>

#include "input/cells/errors.h"
#include "input/cells/owner.h"
#include "input/cells/text.h"
#include "plan/derivations.h"

namespace ibeet::plan {
namespace {

// A column's type cannot change once it has rows, so a second spelling of an id could never be put right.
void check_id(const Table& table, const Column& column, std::string_view value) {
  const bool is_owner = column.name == table.owner;
  if (column.type != ValueType::text || column.derivation != Derivation::none) return;
  if (!is_owner && std::ranges::count(table.primary_key, column.name) == 0) return;
  const std::string_view noun = is_owner ? "owner" : "key";
  input::check_owner(value, noun);
  if (!column.is_type_given || column.source_type != "text") input::check_spelling_in_plan(value, noun);
}

}  // namespace

input::Reading reading_of(const Table& table, const Column& column) {
  const std::optional<input::Reading> reading = input::reading_named(column.source_type);
  if (column.name != table.owner) return reading.value_or(input::Reading());
  const bool is_doubted_text = !column.is_type_given && column.source_type == "text";
  input::Reading owner = input::owner_reading(column.from, is_doubted_text ? std::nullopt : reading);
  owner.is_assumed = false;  // every writer must read it alike, whatever the table holds
  return owner;
}

Period period_of(const Cell& date) {
  constexpr size_t kYearSize = 4;
  return date ? checked_period(std::stoi(std::string(date->substr(0, kYearSize)))) : kNoPeriod;
}

void check_keys(const Table& table, const TagKey* tag_key, const TagKey* shift_key) {
  const std::string name = "table \"" + table.name + '"';
  if (tag_key == nullptr && !table.keys.tag_key.empty()) input::refuse(name + " needs the plan's tag key");
  if (tag_key == nullptr && std::ranges::any_of(table.columns, std::identity(), &Column::index_bits))
    input::refuse(name + " has an index, which needs a tag key: else anyone could test guesses against it");
  if (!table.shifts()) return;
  if (shift_key == nullptr) input::refuse(name + " shifts dates, so it needs a shift key");
  if (tag_key != nullptr && tag_of({}, tag_key) == tag_of({}, shift_key))
    input::refuse("the shift key is the tag key, so analysts could undo the shift");
}

Deriver::Deriver(const Table& table, std::optional<TagKey> shift_key)
    : table_(&table),
      shift_key_(std::move(shift_key)),
      results_(table.columns.size()),
      lone_years_(table.columns.size()) {}

void Deriver::derive_row(std::string_view owner, std::span<Cell> row) {
  for (size_t i = 0; i < row.size(); ++i) try {
      if (const Cell cell = row[i]) row[i] = derive_cell(i, owner, *cell);
    } catch (const Error& error) {
      throw Error(error.code(), "column \"" + table_->columns[i].name + "\": " + error.what());
    }
}

Cell Deriver::derive_cell(size_t index, std::string_view owner, std::string_view value) {
  const Column& column = table_->columns[index];
  check_id(*table_, column, value);
  if (column.source_type == "timestamp" && value.ends_with("+00") != column.has_time_zone) {
    input::refuse(column.has_time_zone
                      ? "the timestamp has no time zone, though the plan says time_zone = true"
                      : "the timestamp has a time zone, so the plan must say time_zone = true");
  }
  if (column.derivation == Derivation::shift) {
    if (owner.empty()) input::refuse("the row has no owner, whose shift its dates would take");
    if (!shift_key_) input::refuse("there is no shift key");
    if (owner != shifted_owner_) weeks_ = weeks_of_shift(*shift_key_, owner);
    shifted_owner_ = owner;
  }
  const std::string_view result = derive(column, value, weeks_, results_[index]);
  if (!result.empty()) return result;
  lone_years_[index] += column.derivation == Derivation::month ? 1 : 0;
  return std::nullopt;
}

std::vector<std::string> Deriver::warnings() const {
  std::vector<std::string> all;
  for (size_t i = 0; i < lone_years_.size(); ++i) {
    if (lone_years_[i] == 0) continue;
    all.push_back("column \"" + table_->columns[i].name + "\" is NULL for " +
                  input::count_of(lone_years_[i], "date") + " with no month");
  }
  return all;
}

}  // namespace ibeet::plan
