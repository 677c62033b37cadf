// ibeet_params, ibeet_trapdoor, ibeet_value_trapdoor and ibeet_tag_key, and what can be read off them.
#include "glue/object_io.h"
#include "glue/text_encoding.h"

namespace ibeet::pg {

IBEET_OBJECT_TYPE(ibeet_params, Params)

IBEET_FUNCTION(ibeet_params_id) { return make_varlena(object_of<Params>(PG_GETARG_DATUM(0)).authority()); }

IBEET_FUNCTION(ibeet_params_recipient) {
  return make_varlena(object_of<Params>(PG_GETARG_DATUM(0)).recipient(utf8_of(PG_GETARG_DATUM(1))));
}

IBEET_OBJECT_TYPE(ibeet_trapdoor, Trapdoor)

IBEET_FUNCTION(ibeet_trapdoor_identity) {
  return from_utf8(bytes_of(object_of<Trapdoor>(PG_GETARG_DATUM(0)).owner().identity));
}

// Tester verifies the lattice equation, so this is the proof of ownership that consent needs.
IBEET_FUNCTION(ibeet_trapdoor_recipient) {
  return make_varlena(Tester(object_of<Trapdoor>(PG_GETARG_DATUM(0))).recipient());
}

IBEET_OBJECT_TYPE(ibeet_value_trapdoor, ValueTrapdoor)

IBEET_FUNCTION(ibeet_value_trapdoor_inspect) {
  const auto trapdoor = object_of<ValueTrapdoor>(PG_GETARG_DATUM(0));
  return make_row(fcinfo, {make_varlena(trapdoor.capsule_id()), make_varlena(trapdoor.nonce()),
                           make_varlena(trapdoor.recipient())});
}

// A tag key may also be 'none', an empty datum. That is the default of tag_key arguments, so that a NULL from
// a failed look-up cannot pass for the wish to go without.
constexpr std::string_view kNoTagKey = "none";

static void validate_tag_key(ByteView bytes) {
  if (!bytes.empty()) validate<TagKey>(bytes);
}

IBEET_INPUT_FUNCTION(ibeet_tag_key_in) {
  if (PG_GETARG_CSTRING(0) == kNoTagKey) return make_varlena({});
  return make_varlena(parse_text(Kind::tag_key, PG_GETARG_CSTRING(0), validate<TagKey>));
}

IBEET_FUNCTION(ibeet_tag_key_recv) {
  return checked_varlena(received_bytes(PG_GETARG_DATUM(0)), validate_tag_key);
}
IBEET_FUNCTION(ibeet_tag_key_from_bytea) {
  return checked_varlena(varlena_bytes(PG_GETARG_DATUM(0)), validate_tag_key);
}

IBEET_FUNCTION(ibeet_tag_key_out) {
  const ByteView bytes = varlena_bytes(PG_GETARG_DATUM(0));
  return bytes.empty() ? CStringGetDatum(make_cstring(kNoTagKey)) : print_object(bytes);
}

IBEET_FUNCTION(ibeet_tag_key_send) { return make_varlena(varlena_bytes(PG_GETARG_DATUM(0))); }

}  // namespace ibeet::pg
