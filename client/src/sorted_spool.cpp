#include "sorted_spool.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>

#include "ibeet/error.h"

namespace ibeet::client {
namespace {

void require(bool has_worked) {
  if (!has_worked)
    throw Error(ErrorCode::system, std::string("a temporary file failed: ") + std::strerror(errno));
}

constexpr size_t kRecordOverhead = 48;  // its vector, and the allocator's

constexpr auto kIsLater = [](const auto& a, const auto& b) { return text_of(a.record) > text_of(b.record); };

}  // namespace

void SortedSpool::add(Bytes record) {
  unwritten_size_ += kRecordOverhead + record.size();
  unwritten_.push_back(std::move(record));
  if (unwritten_size_ >= memory_) write_run();
}

void SortedSpool::write_run() {
  if (!file_) file_.reset(std::tmpfile());
  require(file_ != nullptr);
  std::ranges::sort(unwritten_, {}, text_of);
  Run run{{}, file_size_, 0};
  for (const Bytes& record : unwritten_) {
    const size_t size = record.size();
    require(std::fwrite(&size, sizeof size, 1, file_.get()) == 1 &&
            (size == 0 || std::fwrite(record.data(), size, 1, file_.get()) == 1));
    file_size_ += sizeof size + size;
  }
  require(std::fflush(file_.get()) == 0);
  unwritten_.clear();
  unwritten_size_ = 0;
  run.end = file_size_;
  advance(run);
  runs_.push_back(std::move(run));
  std::ranges::push_heap(runs_, kIsLater);
}

bool SortedSpool::advance(Run& run) const {
  if (run.position == run.end) return false;
  const auto read = [&](void* place, size_t size) {
    require(pread(fileno(file_.get()), place, size, static_cast<off_t>(run.position)) ==
            static_cast<ssize_t>(size));
    run.position += size;
  };
  size_t size = 0;
  read(&size, sizeof size);
  run.record.resize(size);
  read(run.record.data(), size);
  return true;
}

std::optional<Bytes> SortedSpool::next_in_memory() {
  if (std::exchange(unwritten_size_, 0) != 0) std::ranges::sort(unwritten_, std::greater(), text_of);
  if (unwritten_.empty()) return std::nullopt;
  Bytes least = std::move(unwritten_.back());
  unwritten_.pop_back();
  return least;
}

std::optional<Bytes> SortedSpool::next() {
  if (!file_) return next_in_memory();
  if (!unwritten_.empty()) write_run();
  if (runs_.empty()) return std::nullopt;
  std::ranges::pop_heap(runs_, kIsLater);
  Bytes least = std::move(runs_.back().record);
  if (advance(runs_.back())) {
    std::ranges::push_heap(runs_, kIsLater);
  } else {
    runs_.pop_back();
  }
  return least;
}

}  // namespace ibeet::client
