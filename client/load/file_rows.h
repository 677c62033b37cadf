// A file's rows as `load` would send them: checked, and with their match keys. It needs no server and no key.
#pragma once

#include <unordered_map>

#include "input/cells/owner.h"
#include "load/repeat_guard.h"
#include "plan/match_keys.h"

namespace ibeet::load {

// PostgreSQL's row is at most 8,160 bytes, and a value that is stored outside it still takes 18.
inline constexpr size_t kMaxEncryptedCells = 452;

class FileRows {
 public:
  // Reads as far as the header.
  FileRows(Plan plan, std::unique_ptr<input::Lines> lines, const input::ReadOptions& options);
  using Opener = std::function<input::TableReader(const std::vector<input::Column>&)>;
  FileRows(Plan plan, const Opener& open);

  // As the file has them, and then the match keys.
  std::vector<Column> columns_in_file_order();

  // Gives a cell for each of Plan::all_columns, and returns the number of rows.
  using Visitor =
      std::function<void(std::string_view identity, std::span<const input::Cell> row, size_t line)>;
  // `peek` sees each row as soon as it is read, which may be well before `visit` does.
  using Peek = std::function<void(std::span<const input::Cell> row, const plan::Person& person, size_t line)>;
  size_t read(const Visitor& visit, const Peek& peek);
  // The same a step at a time: it gives the guard a row, unless that is one to skip. False if there is none.
  bool read_one(RepeatGuard& guard, const Peek& peek);
  std::vector<std::string> warnings() const;

 private:
  std::string_view identity_of(std::span<const input::Cell> row) const;
  void add_match_keys();
  // These two are false for a row to skip.
  bool derive_row();
  bool check_row();
  void watch_key();

  Plan plan_;
  std::vector<linkage::Parts> keys_;
  std::vector<Column> columns_;
  input::TableReader reader_;
  std::vector<input::Cell> row_;
  plan::Person person_;
  std::vector<std::string> key_values_;

  size_t rows_ = 0;
  size_t unowned_rows_ = 0;
  size_t rows_without_keys_ = 0;
  std::vector<size_t> placeholders_;                       // for each column
  std::map<size_t, input::OwnerSpellings> key_spellings_;  // by column
  std::map<linkage::Part, size_t> unusable_cells_;
  std::unordered_map<std::string, size_t> birth_dates_;  // at most one for each day of three centuries
};

}  // namespace ibeet::load
