// What a comparison of tags that may be wrong is told. Each warning comes once in a client's statement.
#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

[[noreturn]] void refuse_order();
void warn_of_order();

[[noreturn]] void refuse_keys(std::string message);
void warn_of_keys(std::string message);
void notice_unchecked_key(const std::string& message);

}  // namespace ibeet::pg
