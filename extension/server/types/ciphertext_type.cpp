// ibeet_ciphertext and ibeet_capsule, and what can be done with them without any key.
#include "glue/object_io.h"
#include "glue/tables.h"
#include "glue/text_encoding.h"

namespace ibeet::pg {

IBEET_OBJECT_INPUT(ibeet_ciphertext, Kind::ciphertext, Ciphertext::validate)
IBEET_OBJECT_OUTPUT(ibeet_ciphertext)

IBEET_FUNCTION(ibeet_inline) {
  const CiphertextView ciphertext = ciphertext_of(PG_GETARG_DATUM(0));
  if (ciphertext.is_inline()) return make_varlena(ciphertext.bytes());
  return make_varlena(to_inline(ciphertext, require_capsule(ciphertext)).bytes());
}

IBEET_FUNCTION(ibeet_inspect) {
  const CiphertextView ciphertext = ciphertext_of(PG_GETARG_DATUM(0));
  const std::optional<Capsule> capsule = find_capsule(ciphertext);
  return make_row(
      fcinfo,
      {Int32GetDatum(ciphertext.bytes()[1]), make_varlena(bytes_of(suite_name(ciphertext.suite()))),
       make_varlena(bytes_of(ciphertext.is_inline() ? "inline" : "shared")),
       BoolGetDatum(ciphertext.has_keyed_tag()), Int32GetDatum(static_cast<int32>(ciphertext.padded_size())),
       make_varlena(ciphertext.capsule_id()), make_varlena(ciphertext.nonce()),
       capsule ? std::optional(make_varlena(capsule->recipient())) : std::nullopt});
}

IBEET_FUNCTION(ibeet_label) {
  const std::optional<Label> label = head_of(PG_GETARG_DATUM(0)).label();
  return make_row(fcinfo, {label ? std::optional(make_varlena(label->scope)) : std::nullopt,
                           label && label->period != kNoPeriod ? std::optional(Int32GetDatum(label->period))
                                                               : std::nullopt});
}

IBEET_FUNCTION(ibeet_scope_id) { return make_varlena(scope_id(utf8_of(PG_GETARG_DATUM(0)))); }

IBEET_OBJECT_TYPE(ibeet_capsule, Capsule)

IBEET_FUNCTION(ibeet_capsule_recipient) {
  return make_varlena(object_of<Capsule>(PG_GETARG_DATUM(0)).recipient());
}

IBEET_FUNCTION(ibeet_capsule_id) { return make_varlena(object_of<Capsule>(PG_GETARG_DATUM(0)).id()); }

IBEET_FUNCTION(ibeet_get_capsule) {
  const std::optional<Capsule> capsule = find_stored_capsule(varlena_bytes(PG_GETARG_DATUM(0)));
  if (!capsule) PG_RETURN_NULL();
  return make_varlena(capsule->bytes());
}

}  // namespace ibeet::pg
