#include "load/repeat_guard.h"

#include <unordered_map>

#include "input/files/errors.h"

namespace ibeet::load {
namespace {

constexpr size_t kMostHeldRows = 100'000;
constexpr size_t kMostHeldBytes = size_t{32} << 20;
// An identifier may be there a few times.
constexpr size_t kHarmlessOccurrences = 3;
constexpr size_t kValuesForOneRepeat = 10;

}  // namespace

RepeatGuard::RepeatGuard(const Plan& plan, RowVisitor pass_on) : pass_on_(std::move(pass_on)) {
  for (size_t i = 0; i < plan.columns.size(); ++i) {
    if (plan.columns[i].bucket_bits != 0 && !plan.columns[i].allows_repeats)
      watched_.push_back({i, plan.columns[i].name});
  }
}

void RepeatGuard::add(std::span<const input::Cell> row, size_t line) {
  if (watched_.empty()) return pass_on_(row, line);
  held_.push_back({{row.begin(), row.end()}, line});
  for (const input::Cell& cell : row)
    held_bytes_ += sizeof(std::optional<std::string>) + cell.value_or("").size();
  if (held_.size() == kMostHeldRows || held_bytes_ >= kMostHeldBytes) flush();
}

void RepeatGuard::judge(Watched& column) const {
  std::unordered_map<std::string_view, size_t> occurrences(held_.size());
  for (const HeldRow& row : held_) {
    const std::optional<std::string>& cell = row.cells[column.index];
    if (!cell) continue;
    ++column.values;
    if (++occurrences[*cell] > kHarmlessOccurrences) ++column.repeats;
  }
  if (column.repeats * kValuesForOneRepeat <= column.values) return;
  input::refuse(
      "the values of column \"" + column.name +
      "\" repeat much, and its buckets would show everyone how often and in which rows; --index is for "
      "identifiers. Give --allow-repeats if that may show");
}

void RepeatGuard::flush() {
  for (Watched& column : watched_) judge(column);
  std::vector<input::Cell> cells;
  for (const HeldRow& row : held_) {
    cells.assign(row.cells.begin(), row.cells.end());
    pass_on_(cells, row.line);
  }
  held_.clear();
  held_bytes_ = 0;
}

}  // namespace ibeet::load
