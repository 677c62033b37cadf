// A registrar acts for owners who signed a form. It has the tag half of the master key, so it can open every
// tag, and decrypts nothing. Issuing is not constant-time.
#pragma once

#include "ibeet/tester.h"

namespace ibeet {

class RegistrarKey : public SecretObject<RegistrarKey, Kind::registrar_key> {
 public:
  static RegistrarKey from_bytes(ByteView bytes);

  Suite suite() const;
  Params params() const;

 private:
  RegistrarKey() = default;
};

RegistrarKey registrar_key(const MasterKey& master);

// A registrar key, verified and prepared for many owners. Const calls are safe from many threads.
class Registrar {
 public:
  explicit Registrar(const RegistrarKey& key);

  const Params& params() const;
  // The same bits as trapdoor1(extract(master, identity)).
  Trapdoor trapdoor(std::string_view identity) const;
  // What that trapdoor's Tester would be, for an owner who is known only by her id.
  Tester tester(const RecipientId& recipient) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace ibeet
