// ibeet_encrypt, ibeet_encrypt_shared and ibeet_tag_of: the functions that see a plaintext.
#include "glue/bounded_cache.h"
#include "glue/tag_key_argument.h"
#include "glue/text_encoding.h"
#include "glue/transaction_local.h"
#include "server/authorities.h"
#include "server/capsule_store.h"
#include "server/module.h"
#include "server/plain_value.h"
#include "server/tag_type.h"

namespace ibeet::pg {
namespace {

enum Argument { kIdentity, kValue, kAuthority, kTagKey, kPadTo };

// What one client statement has prepared.
struct Writers {
  TimestampTz statement = GetCurrentStatementStartTimestamp();
  uint64_t rollbacks = capsule_rollbacks();
  std::unordered_map<std::optional<std::string>, Params> authorities;
  BoundedCache<RecipientId, Encryptor> encryptors{cache_budget() / 4};
  BoundedCache<RecipientId, CapsuleKeys> capsules{cache_budget() * 3 / 4};
  BulkEncryptor bulk;
};

// A capsule is not used again once the subtransaction that stored it has rolled back.
Writers& writers() {
  const Writers& old = TransactionLocal<Writers>::get();
  if (old.statement != GetCurrentStatementStartTimestamp() || old.rollbacks != capsule_rollbacks()) {
    TransactionLocal<Writers>::drop();
  }
  return TransactionLocal<Writers>::get();
}

const Params& authority_of(FunctionCallInfo fcinfo) {
  std::optional<std::string> name;
  if (!PG_ARGISNULL(kAuthority)) name = text_of(varlena_bytes(PG_GETARG_DATUM(kAuthority)));
  auto& known = writers().authorities;
  const auto found = known.find(name);
  return found != known.end() ? found->second : known.emplace(name, load_authority(name)).first->second;
}

EncryptOptions options_of(FunctionCallInfo fcinfo) {
  if (PG_ARGISNULL(kTagKey)) {
    throw SqlError{ERRCODE_NULL_VALUE_NOT_ALLOWED, "tag_key is NULL",
                   "For a tag without a key, leave the argument out or pass 'none'."};
  }
  const int32 pad_to = PG_ARGISNULL(kPadTo) ? 0 : PG_GETARG_INT32(kPadTo);
  if (pad_to < 0) throw Error(ErrorCode::invalid_argument, "pad_to is negative");
  return {tag_key_of(PG_GETARG_DATUM(kTagKey)), static_cast<size_t>(pad_to)};
}

}  // namespace

IBEET_FUNCTION(ibeet_encrypt) {
  if (PG_ARGISNULL(kIdentity) || PG_ARGISNULL(kValue)) PG_RETURN_NULL();
  const std::string_view identity = utf8_of(PG_GETARG_DATUM(kIdentity));
  const Params& params = authority_of(fcinfo);
  const RecipientId recipient = params.recipient(identity);

  auto& encryptors = writers().encryptors;
  const Encryptor* encryptor = encryptors.find(recipient);
  if (encryptor == nullptr)
    encryptor = &encryptors.put(recipient, Encryptor(params, identity), 3 * params.bytes().size());
  return make_varlena(encryptor->encrypt(plain_value(fcinfo, kValue), options_of(fcinfo)).bytes());
}

IBEET_FUNCTION(ibeet_encrypt_shared) {
  if (PG_ARGISNULL(kIdentity) || PG_ARGISNULL(kValue)) PG_RETURN_NULL();
  const std::string_view identity = utf8_of(PG_GETARG_DATUM(kIdentity));
  const ByteView value = plain_value(fcinfo, kValue);
  const Params& params = authority_of(fcinfo);
  const RecipientId recipient = params.recipient(identity);
  if (const CapsuleKeys* keys = writers().capsules.find(recipient)) {
    return make_varlena(writers().bulk.encrypt(*keys, value, options_of(fcinfo)).bytes());
  }

  // The value first, so that a refused one stores nothing.
  const CapsuleWriter writer = Encryptor(params, identity).new_capsule();
  const Ciphertext ciphertext = writer.encrypt(value, options_of(fcinfo));
  store_new_capsule(writer.capsule());
  writers().capsules.put(recipient, writer.keys());
  return make_varlena(ciphertext.bytes());
}

IBEET_FUNCTION(ibeet_tag_of) {
  return return_tag(fcinfo, tag_of(plain_value(fcinfo, 0), tag_key_of(PG_GETARG_DATUM(1))));
}

}  // namespace ibeet::pg
