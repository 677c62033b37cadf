#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// Keeps what `work` did if it returns true. Otherwise it is undone, and its locks are let go, also those on
// rows.
inline bool attempt(const std::function<bool()>& work) {
  MemoryContext memory = CurrentMemoryContext;
  ResourceOwner owner = CurrentResourceOwner;
  const auto end = [&](bool is_kept) {
    call([is_kept] { is_kept ? ReleaseCurrentSubTransaction() : RollbackAndReleaseCurrentSubTransaction(); });
    MemoryContextSwitchTo(memory);
    CurrentResourceOwner = owner;
    return is_kept;
  };
  call([] { BeginInternalSubTransaction(nullptr); });
  bool has_worked = false;
  try {
    has_worked = work();
  } catch (...) {
    end(false);
    throw;
  }
  return end(has_worked);
}

}  // namespace ibeet::pg
