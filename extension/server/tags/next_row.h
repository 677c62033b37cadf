#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// Guesses which capsule a scan will ask for next, so that its cache entry can be on its way while this row is
// hashed. Rows of one width lie at equal distances in a page. A wrong guess costs nothing.
class NextRow {
 public:
  std::optional<CapsuleId> guess(CiphertextView value) {
    const uintptr_t place =
        reinterpret_cast<uintptr_t>(value.bytes().data() + CiphertextLayout::kCapsuleIdOffset) -
        reinterpret_cast<uintptr_t>(BufferBlocks);
    const uintptr_t next = 2 * place - std::exchange(last_place_, place);
    // Only within the shared buffer that holds this row, and which the scan has pinned.
    const bool is_in_page = place / BLCKSZ < static_cast<size_t>(NBuffers) &&
                            next / BLCKSZ == place / BLCKSZ && next % BLCKSZ <= BLCKSZ - sizeof(CapsuleId);
    if (!is_in_page) return std::nullopt;
    CapsuleId id;
    std::memcpy(id.data(), BufferBlocks + next, id.size());
    return id;
  }

 private:
  uintptr_t last_place_ = 0;
};

}  // namespace ibeet::pg
