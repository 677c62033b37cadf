#include "load/file_rows.h"

#include <algorithm>

#include "input/cells/text.h"
#include "input/files/errors.h"

namespace ibeet::load {
namespace {

using input::count_of;

// The plan's columns, and then one for each role.
std::vector<input::Column> columns_to_read(const Plan& plan) {
  std::vector<input::Column> columns;
  for (const Column& column : plan.columns) {
    columns.push_back({column.source, column.reading.value_or(input::Reading()), column.nulls,
                       !column.is_encrypted, column.takes_invalid_as_null});
  }
  for (const auto& [role, source] : plan.link_sources) {
    columns.push_back({.name = source, .reading = plan::reading_of(role), .takes_invalid_as_null = true});
    for (const auto& [of, text] : plan.link_nulls) {
      if (of == role) columns.back().nulls.push_back(text);
    }
  }
  return columns;
}

template <class Work>
auto at_line(size_t line, const Work& work) try {
  return work();
} catch (const Error& error) {
  throw input::at_line(line, error);
}

}  // namespace

FileRows::FileRows(Plan plan, std::unique_ptr<input::Lines> lines, const input::ReadOptions& options)
    : FileRows(std::move(plan), [&](const std::vector<input::Column>& columns) {
        return input::TableReader(std::move(lines), columns, options);
      }) {}

FileRows::FileRows(Plan plan, const Opener& open)
    : plan_(std::move(plan)),
      keys_(plan_.match_keys()),
      columns_(plan_.all_columns()),
      reader_(open(columns_to_read(plan_))),
      row_(columns_.size()),
      key_values_(keys_.size()),
      placeholders_(columns_.size()) {
  if (!plan_.replaces_rows) return;
  for (size_t i = 0; i < plan_.columns.size(); ++i) {
    const bool is_key = std::ranges::count(plan_.primary_key, columns_[i].name) != 0;
    if (is_key && columns_[i].type() == ValueType::text && plan_.identity_column != i) key_spellings_[i];
  }
}

std::vector<Column> FileRows::columns_in_file_order() {
  std::multimap<size_t, Column> by_position;
  for (size_t i = 0; i < columns_.size(); ++i) {
    Column& column =
        by_position.emplace(i < plan_.columns.size() ? reader_.position(i) : SIZE_MAX, columns_[i])->second;
    column.has_zones = column.type() == ValueType::timestamp && !column.is_encrypted && reader_.has_zones(i);
  }
  std::vector<Column> columns;
  columns.reserve(by_position.size());
  for (const auto& [position, column] : by_position) columns.push_back(column);
  return columns;
}

std::string_view FileRows::identity_of(std::span<const input::Cell> row) const {
  return plan_.identity_column ? row[*plan_.identity_column].value_or("") : plan_.identity;
}

size_t FileRows::read(const Visitor& visit, const Peek& peek) {
  RepeatGuard guard(plan_, [&](std::span<const input::Cell> row, size_t line) {
    at_line(line, [&] { visit(identity_of(row), row, line); });
  });
  while (read_one(guard, peek)) {
  }
  guard.flush();
  return rows_;
}

bool FileRows::read_one(RepeatGuard& guard, const Peek& peek) {
  if (!reader_.next()) return false;
  std::copy_n(reader_.cells().begin(), plan_.columns.size(), row_.begin());
  if (!keys_.empty()) add_match_keys();
  if (!at_line(reader_.line(), [this] { return derive_row() && check_row(); })) return true;
  at_line(reader_.line(), [this] { watch_key(); });
  ++rows_;
  if (peek) peek(row_, person_, reader_.line());
  guard.add(row_, reader_.line());
  return true;
}

void FileRows::add_match_keys() {
  size_t next = plan_.columns.size();
  for (const auto& [role, source] : plan_.link_sources) {
    const input::Cell& cell = reader_.cells()[next++];
    if (!person_.set(role, cell.value_or("")) && cell) ++unusable_cells_[role];
  }
  if (!person_[linkage::birth].empty()) ++birth_dates_[person_[linkage::birth]];
  for (size_t i = 0; i < keys_.size(); ++i) {
    key_values_[i] = person_.match_key(keys_[i]);
    row_[plan_.columns.size() + i] = key_values_[i].empty() ? input::Cell() : key_values_[i];
  }
  if (std::ranges::all_of(key_values_, &std::string::empty)) ++rows_without_keys_;
}

bool FileRows::derive_row() {
  if (!plan_.deriver) return true;
  if (plan_.skips_unowned && identity_of(row_).empty()) {
    ++unowned_rows_;
    return false;
  }
  plan_.deriver->derive_row(identity_of(row_), std::span(row_).first(plan_.columns.size()));
  return true;
}

// The writer would refuse most of these rows too, but it cannot name the flag, and a dry run has none.
bool FileRows::check_row() {
  size_t encrypted_cells = 0;
  for (size_t i = 0; i < row_.size(); ++i) {
    const Column& column = columns_[i];
    const std::string_view cell = row_[i].value_or("");
    if (cell.empty() || !column.is_encrypted) continue;
    if (identity_of(row_).empty()) {
      if (!plan_.skips_unowned) {
        // In NDJSON, a path that is misspelled shows first in this way.
        const std::string source =
            rows_ == 0 && plan_.identity_column ? columns_[*plan_.identity_column].source : "";
        input::refuse("the identity is empty, so nobody could decrypt the row; or give --skip-unowned" +
                      input::remark_on_type(source));
      }
      ++unowned_rows_;
      return false;
    }
    ++encrypted_cells;
    if (column.type() == ValueType::match_key) continue;
    placeholders_[i] += input::is_placeholder(cell) ? 1 : 0;
    if (!plan_.encrypts_twice && is_ciphertext(bytes_of(cell))) {
      input::refuse(
          "column \"" + column.name +
          "\": the value is encrypted already, and would equal no other. Copy such values with psql, or "
          "give --encrypt-twice");
    }
    if (column.pad_to != 0 && cell.size() > column.pad_to) {
      input::refuse("column \"" + column.name + "\": the value is longer than " +
                    (plan_.deriver ? "the plan's pad_to" : "--pad-to") + "; raise it");
    }
  }
  if (encrypted_cells > kMaxEncryptedCells) {
    input::refuse("the row has " + count_of(encrypted_cells, "encrypted value") +
                  ", and a row in PostgreSQL holds at most " + std::to_string(kMaxEncryptedCells) +
                  "; load the columns into several tables");
  }
  if (encrypted_cells != 0 && identity_of(row_).size() > kMaxIdentitySize)
    input::refuse("the identity is over the limit of " + std::to_string(kMaxIdentitySize) + " bytes");
  if (plan_.identity_column && !columns_[*plan_.identity_column].is_encrypted)
    placeholders_[*plan_.identity_column] += input::is_placeholder(identity_of(row_)) ? 1 : 0;
  return true;
}

// A key in a new spelling replaces no row, and so doubles one.
void FileRows::watch_key() {
  for (auto& [column, spellings] : key_spellings_) {
    const std::string_view key = row_[column].value_or("");
    if (key.empty()) continue;
    input::check_owner(key, "key");
    spellings.add(key, reader_.line());
  }
}

std::vector<std::string> FileRows::warnings() const {
  std::vector<std::string> all = reader_.warnings();
  if (plan_.deriver) std::ranges::move(plan_.deriver->warnings(), std::back_inserter(all));
  for (const auto& [column, spellings] : key_spellings_) {
    for (const std::string& warning : spellings.warnings("key"))
      all.push_back("column \"" + columns_[column].name + "\": --upsert may double rows: " + warning);
  }
  if (unowned_rows_ != 0) all.push_back("skipped " + count_of(unowned_rows_, "row") + " with no identity");
  for (size_t i = 0; i < columns_.size(); ++i) {
    if (placeholders_[i] == 0) continue;
    all.push_back(
        "column \"" + columns_[i].name + "\" has " + count_of(placeholders_[i], "cell") +
        " such as NA, NULL or unknown, which are taken as values and equal each other. If they stand for no "
        "value, name them with --null, or with --null-in for this column alone");
  }
  for (const auto& [role, cells] : unusable_cells_) {
    all.push_back("--link: " + count_of(cells, "cell") + " of " + std::string(linkage::name_of(role)) +
                  " counted as missing, as placeholders do");
  }
  if (rows_without_keys_ != 0)
    all.push_back("--link: too many fields are missing for any match key in " +
                  count_of(rows_without_keys_, "row"));
  size_t most_born_together = 0;
  for (const auto& [date, rows] : birth_dates_) most_born_together = std::max(most_born_together, rows);
  if (most_born_together > 20 + rows_ / 200) {
    all.push_back(
        "--link: " + count_of(most_born_together, "row") +
        " have one birth date. If it is a placeholder, name it with --null-in, or namesakes will be linked");
  }
  return all;
}

}  // namespace ibeet::load
