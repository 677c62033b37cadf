// Buckets show which values are probably equal, so they are for identifiers. Rows wait here until it is known
// that their values do not repeat much: what has reached the server cannot be taken back.
#pragma once

#include "input/files/table.h"
#include "load/plan.h"

namespace ibeet::load {

using RowVisitor = std::function<void(std::span<const input::Cell> row, size_t line)>;

class RepeatGuard {
 public:
  RepeatGuard(const Plan& plan, RowVisitor pass_on);

  void add(std::span<const input::Cell> row, size_t line);
  // Judges the rows that wait, and passes them on.
  void flush();

 private:
  struct Watched {
    size_t index;
    std::string name;
    size_t values = 0;
    size_t repeats = 0;
  };
  struct HeldRow {
    std::vector<std::optional<std::string>> cells;
    size_t line;
  };

  void judge(Watched& column) const;

  RowVisitor pass_on_;
  std::vector<Watched> watched_;
  std::vector<HeldRow> held_;
  size_t held_bytes_ = 0;
};

}  // namespace ibeet::load
