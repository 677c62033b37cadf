// Our own clients send secrets in a form that is never logged. This is the net under everyone else's SQL: a
// message that would log a secret or a plaintext is logged with those masked. No statement is left out.
#pragma once

namespace ibeet::pg {

void install_log_filter();

}  // namespace ibeet::pg
