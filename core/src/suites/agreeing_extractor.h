#pragma once

#include "ibeet/error.h"
#include "suites/ibe.h"

namespace ibeet {

// A fault in the coins or the sampler's state can leave a key that is valid, but another, and the two
// together leak the master key. So two issuers must agree, each with its own reading of that key.
template <class Issuer>
class AgreeingExtractor final : public IbeExtractor {
 public:
  AgreeingExtractor(Issuer first, Issuer second) : first_(std::move(first)), second_(std::move(second)) {}

  SecretBytes extract(const IbeIdentity& identity) const override {
    SecretBytes key = first_.key_of(identity);
    if (key != second_.key_of(identity)) {
      throw Error(
          ErrorCode::system,
          "key extraction gave two different results, so this machine is faulty; the key was not issued");
    }
    return key;
  }

 private:
  Issuer first_;
  Issuer second_;
};

}  // namespace ibeet
