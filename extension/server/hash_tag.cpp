// ibeet_hash_tag and ibeet_try_hash_tag, for both kinds of trapdoor.
#include "glue/transaction_local.h"
#include "server/openings.h"
#include "server/tag_memo.h"
#include "server/tag_type.h"

namespace ibeet::pg {
namespace {

struct OpenedTags : TagMemo {
  OpenedTags() : TagMemo(cache_budget() / 16) {}
};

enum class OnFailure { raise, give_null };

std::optional<Tag> open_type1(FunctionCallInfo fcinfo, OnFailure on_failure) {
  Openings& openings = TransactionLocal<Openings>::get();
  KeyDatum trapdoor(PG_GETARG_DATUM(1));
  return TransactionLocal<OpenedTags>::get().get(
      PG_GETARG_DATUM(0), trapdoor.fingerprint(), [&](CiphertextView ciphertext) {
        const std::optional<TagReader>* reader =
            openings.reader(ciphertext, trapdoor.fingerprint(), [&] { return trapdoor.bytes(); });
        const std::optional<Tag> tag =
            reader != nullptr && *reader ? (*reader)->try_tag(ciphertext) : std::nullopt;
        if (!tag && on_failure == OnFailure::raise) Openings::explain_failure(ciphertext, trapdoor);
        if (reader == nullptr) warn_of_missing(ciphertext.capsule_id());
        return tag;
      });
}

std::optional<Tag> open_type2(FunctionCallInfo fcinfo, OnFailure on_failure) {
  const ValueTrapdoorView trapdoor(varlena_bytes(PG_GETARG_DATUM(1)));
  return TransactionLocal<OpenedTags>::get().get(
      PG_GETARG_DATUM(0), fingerprint_of(trapdoor.expose_secret_bytes()), [&](CiphertextView ciphertext) {
        return on_failure == OnFailure::raise ? hash_tag(ciphertext, trapdoor)
                                              : try_hash_tag(ciphertext, trapdoor);
      });
}

}  // namespace

IBEET_FUNCTION(ibeet_hash_tag_type1) { return return_tag(fcinfo, open_type1(fcinfo, OnFailure::raise)); }
IBEET_FUNCTION(ibeet_hash_tag_type2) { return return_tag(fcinfo, open_type2(fcinfo, OnFailure::raise)); }
IBEET_FUNCTION(ibeet_try_hash_tag_type1) {
  return return_tag(fcinfo, open_type1(fcinfo, OnFailure::give_null));
}
IBEET_FUNCTION(ibeet_try_hash_tag_type2) {
  return return_tag(fcinfo, open_type2(fcinfo, OnFailure::give_null));
}

}  // namespace ibeet::pg
