#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// A warning that would otherwise come with every row, or every turn of a loop.
class OnceInAStatement {
 public:
  bool is_due() {
    return std::exchange(last_, GetCurrentStatementStartTimestamp()) != GetCurrentStatementStartTimestamp();
  }

 private:
  TimestampTz last_ = 0;
};

}  // namespace ibeet::pg
