#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// Answers the planner's question of what it costs to open a tag. Null for any other request.
Node* price_tag(Node* request);

}  // namespace ibeet::pg
