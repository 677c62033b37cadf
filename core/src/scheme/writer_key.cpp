#include "ibeet/writer_key.h"

#include "primitives/hash.h"
#include "primitives/random.h"
#include "scheme/envelope.h"

namespace ibeet {
namespace {

WriterKey from_secret(const Secret32& secret) {
  return WriterKey::from_bytes(assemble(make_header(Kind::writer_key, kNoSuite), {secret}));
}

}  // namespace

WriterKey WriterKey::generate() { return from_secret(random_secret()); }

WriterKey WriterKey::of_owner(const SecretKey& key) {
  return from_secret(Hash(Domain::owners_writer_key).add(key.expose_secret_bytes()).secret());
}

WriterKey WriterKey::from_bytes(ByteView bytes) {
  only_field(kKind, bytes);
  WriterKey key;
  key.bytes_.assign(bytes.begin(), bytes.end());
  return key;
}

}  // namespace ibeet
