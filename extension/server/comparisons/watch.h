#pragma once

namespace ibeet::pg {

// Has every statement's comparisons of tags judged when the executor returns.
void install_comparison_watch();

}  // namespace ibeet::pg
