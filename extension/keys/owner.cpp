// ibeet_secret_key, and what its owner can do: issue trapdoors and decrypt.
#include "glue/key_cache.h"
#include "glue/object_io.h"
#include "glue/tables.h"
#include "glue/tag_key_argument.h"
#include "glue/text_encoding.h"
#include "glue/transaction_local.h"

namespace ibeet::pg {
namespace {

struct Readers {
  KeyCache<SecretKey, Decryptor> decryptors{size_t{24} << 20};
  BoundedCache<OpeningId, CapsuleReader> capsules{size_t{8} << 20};
};

// For a call with the arguments (key, ciphertext, tag_key).
template <class Result>
Result read_value(FunctionCallInfo fcinfo,
                  Result (CapsuleReader::*read)(CiphertextView, const TagKey*) const) {
  Readers& readers = TransactionLocal<Readers>::get();
  KeyDatum key(PG_GETARG_DATUM(0));
  const CiphertextView ciphertext = ciphertext_of(PG_GETARG_DATUM(1));
  const OpeningId id{CapsuleSource(ciphertext), key.fingerprint()};
  const CapsuleReader* reader = readers.capsules.find(id);
  if (reader == nullptr) {
    reader = &readers.capsules.put(id, readers.decryptors.prepared(key).open(require_capsule(ciphertext)));
  }
  return (reader->*read)(ciphertext, tag_key_of(PG_GETARG_DATUM(2)));
}

}  // namespace

IBEET_OBJECT_TYPE(ibeet_secret_key, SecretKey)

IBEET_FUNCTION(ibeet_trapdoor1) {
  return make_varlena(trapdoor1(object_of<SecretKey>(PG_GETARG_DATUM(0))).expose_secret_bytes());
}

IBEET_FUNCTION(ibeet_trapdoor2) {
  return make_varlena(read_value(fcinfo, &CapsuleReader::trapdoor2).expose_secret_bytes());
}

IBEET_FUNCTION(ibeet_decrypt) { return from_utf8(read_value(fcinfo, &CapsuleReader::decrypt)); }
IBEET_FUNCTION(ibeet_decrypt_bytea) { return make_varlena(read_value(fcinfo, &CapsuleReader::decrypt)); }

}  // namespace ibeet::pg
