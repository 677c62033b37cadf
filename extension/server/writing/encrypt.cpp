// ibeet_encrypt and its kin, and ibeet_tag_of: the functions that see a plaintext.
#include "cache/bounded_cache.h"
#include "glue/once.h"
#include "glue/tag_key_argument.h"
#include "glue/text_encoding.h"
#include "glue/transaction_local.h"
#include "server/barring/barred.h"
#include "server/base/roles.h"
#include "server/base/settings.h"
#include "server/types/tag_type.h"
#include "server/writing/authorities.h"
#include "server/writing/connection_writer.h"
#include "server/writing/driver_dates.h"
#include "server/writing/plain_value.h"

namespace ibeet::pg {
namespace {

enum Argument { kIdentity, kValue, kScope, kPeriod };
// The last three of each function.
enum Option { kAuthority = 3, kTagKey = 2, kPadTo = 1 };

std::optional<Datum> option(FunctionCallInfo fcinfo, Option which) {
  const int place = PG_NARGS() - which;
  return PG_ARGISNULL(place) ? std::nullopt : std::optional(PG_GETARG_DATUM(place));
}

// What one client statement has prepared.
struct Prepared {
  TimestampTz statement = GetCurrentStatementStartTimestamp();
  std::unordered_map<std::optional<std::string>, std::shared_ptr<const Params>> authorities;
  BoundedCache<RecipientId, Encryptor> encryptors{cache_budget() / 4};
};

Prepared& prepared() {
  if (TransactionLocal<Prepared>::get().statement != GetCurrentStatementStartTimestamp())
    TransactionLocal<Prepared>::drop();
  return TransactionLocal<Prepared>::get();
}

// The connection's journal keeps these, so statements that get the same parameters share one copy.
std::shared_ptr<const Params> shared_copy(Params params) {
  static std::map<AuthorityId, std::weak_ptr<const Params>> copies;
  std::weak_ptr<const Params>& known = copies[params.authority()];
  std::shared_ptr<const Params> copy = known.lock();
  if (!copy) known = copy = std::make_shared<const Params>(std::move(params));
  return copy;
}

std::shared_ptr<const Params> authority_of(FunctionCallInfo fcinfo) {
  std::optional<std::string> name;
  if (const std::optional<Datum> given = option(fcinfo, kAuthority)) name = text_of(varlena_bytes(*given));
  std::shared_ptr<const Params>& known = prepared().authorities[name];
  if (!known) known = shared_copy(load_authority(name));
  return known;
}

EncryptOptions options_of(FunctionCallInfo fcinfo) {
  const std::optional<Datum> tag_key = option(fcinfo, kTagKey);
  if (!tag_key) {
    throw SqlError{ERRCODE_NULL_VALUE_NOT_ALLOWED, "tag_key is NULL",
                   "For a tag without a key, leave the argument out or pass 'none'."};
  }
  const int32 pad_to = DatumGetInt32(option(fcinfo, kPadTo).value_or(0));
  if (pad_to < 0) throw Error(ErrorCode::invalid_argument, "pad_to is negative");
  return {tag_key_of(*tag_key), static_cast<size_t>(pad_to), plain_type(fcinfo, kValue)};
}

// Nobody means a date's text to carry a zone. A timestamp's may be meant, and a look-up stores nothing.
void check_untyped_date(FunctionCallInfo fcinfo, int argument, ByteView value, bool is_stored) {
  const DriverText kind = classify_driver_text(text_of(value));
  if (kind == DriverText::other || !is_lone_text(fcinfo, argument)) return;
  const SqlError complaint{
      ERRCODE_INDETERMINATE_DATATYPE,
      std::string("the value looks like a ") + (kind == DriverText::date ? "date" : "timestamp") +
          " that was bound without its type, and as text it would equal none",
      "Cast the parameter to date, timestamp or timestamptz. If you mean this text, pass convert_to(value, "
      "'UTF8')."};
  if (is_stored && kind == DriverText::date) throw SqlError(complaint);
  static OnceInAStatement warning;
  if (warning.is_due()) warn(complaint);
}

// NULL for the result would erase the value.
std::string_view identity_of(FunctionCallInfo fcinfo) {
  if (!PG_ARGISNULL(kIdentity)) return utf8_of(PG_GETARG_DATUM(kIdentity));
  throw SqlError{ERRCODE_NULL_VALUE_NOT_ALLOWED, "the identity is NULL, so nobody could decrypt the value",
                 "Give each row that has a value an owner."};
}

ByteView value_of(FunctionCallInfo fcinfo) {
  const ByteView value = plain_value(fcinfo, kValue);
  check_untyped_date(fcinfo, kValue, value, true);
  if (!is_ciphertext(value) || may_encrypt_twice()) return value;
  throw SqlError{ERRCODE_INVALID_PARAMETER_VALUE, "the value is encrypted already, and would equal no other",
                 "Cast it to ibeet_ciphertext. To encrypt it twice all the same, set ibeet.encrypt_twice."};
}

}  // namespace

IBEET_FUNCTION(ibeet_encrypt) {
  if (PG_ARGISNULL(kValue)) PG_RETURN_NULL();
  const std::string_view identity = identity_of(fcinfo);
  const std::shared_ptr<const Params> params = authority_of(fcinfo);
  const RecipientId recipient = params->recipient(identity);
  refuse_values_if_barred(recipient);

  auto& encryptors = prepared().encryptors;
  const Encryptor* encryptor = encryptors.find(recipient);
  if (encryptor == nullptr)
    encryptor = &encryptors.put(recipient, Encryptor(*params, recipient), 3 * params->bytes().size());
  return make_varlena(encryptor->encrypt(value_of(fcinfo), options_of(fcinfo)).bytes());
}

IBEET_FUNCTION(ibeet_encrypt_shared) {
  if (PG_ARGISNULL(kValue)) PG_RETURN_NULL();
  const std::string_view identity = identity_of(fcinfo);
  const ByteView value = value_of(fcinfo);
  const std::shared_ptr<const Params> params = authority_of(fcinfo);
  return encrypt_shared(params, identity, value, options_of(fcinfo));
}

// In shared form, since a limited consent gets keys only for stored capsules.
IBEET_FUNCTION(ibeet_encrypt_labelled) {
  if (PG_ARGISNULL(kValue)) PG_RETURN_NULL();
  if (PG_ARGISNULL(kScope)) throw SqlError{ERRCODE_NULL_VALUE_NOT_ALLOWED, "the scope is NULL"};
  require_execute(fcinfo, "ibeet_add_capsule", "ibeet_capsule");
  const std::string_view identity = identity_of(fcinfo);
  const ByteView value = value_of(fcinfo);
  const std::shared_ptr<const Params> params = authority_of(fcinfo);
  EncryptOptions options = options_of(fcinfo);
  options.label = {scope_id(utf8_of(PG_GETARG_DATUM(kScope))),
                   PG_ARGISNULL(kPeriod) ? kNoPeriod : checked_period(PG_GETARG_INT32(kPeriod))};
  return encrypt_shared(params, identity, value, options);
}

IBEET_FUNCTION(ibeet_tag_of) {
  const ByteView value = plain_value(fcinfo, 0);
  check_untyped_date(fcinfo, 0, value, false);
  return return_tag_of(fcinfo, value, tag_key_of(PG_GETARG_DATUM(1)));
}

}  // namespace ibeet::pg
