// Sorts more records than fit in memory, by their bytes, in a temporary file that has no name.
#pragma once

#include <cstdio>
#include <memory>
#include <optional>

#include "ibeet/bytes.h"

namespace ibeet::client {

class SortedSpool {
 public:
  explicit SortedSpool(size_t memory = size_t{2} << 20) : memory_(memory) {}

  void add(Bytes record);
  // The least that it has not given yet. After the first call, nothing may be added.
  std::optional<Bytes> next();

 private:
  // A sorted stretch of the file.
  struct Run {
    Bytes record;
    size_t position;
    size_t end;
  };

  std::optional<Bytes> next_in_memory();
  void write_run();
  bool advance(Run& run) const;

  size_t memory_;
  std::vector<Bytes> unwritten_;
  size_t unwritten_size_ = 0;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, std::fclose};
  size_t file_size_ = 0;
  std::vector<Run> runs_;  // a heap, by their records
};

}  // namespace ibeet::client
