// The authority's side. Neither operation is constant-time: run them where nobody can watch the machine.
#pragma once

#include "ibeet/keys.h"

namespace ibeet {

// For ntru, the first call wraps GMP's process-wide allocator in one that wipes, for good. GMP
// ends the process if memory runs out.
MasterKey setup(Suite suite = Suite::ntru);

// A master key, verified and prepared for issuing many keys. Const calls are safe from many threads.
class Extractor {
 public:
  explicit Extractor(const MasterKey& master);

  // An identity always gets the same key.
  SecretKey extract(std::string_view identity) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace ibeet
