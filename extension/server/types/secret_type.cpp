// ibeet_secret carries a trapdoor, a tag or a key as a bound parameter. PostgreSQL logs a parameter by
// printing it, and this type prints nothing of itself.
#include "glue/object_io.h"
#include "server/types/tag_notes.h"
#include "server/types/tag_type.h"

namespace ibeet::pg {
namespace {

constexpr std::string_view kHidden = "(hidden)";

void require_carried(std::optional<Kind> kind) {
  if (kind == Kind::trapdoor || kind == Kind::value_trapdoor || kind == Kind::tag || kind == Kind::tag_key ||
      kind == Kind::study_key || kind == Kind::consent_request) {
    return;
  }
  error_context_stack = nullptr;  // it would quote the input
  throw SqlError{ERRCODE_DATATYPE_MISMATCH,
                 "an ibeet_secret holds a trapdoor, a tag, a tag key, a study key or a consent request"};
}

// What it carries is validated when it is taken out.
template <class Object>
Datum take_out(FunctionCallInfo fcinfo) {
  return checked_varlena(varlena_bytes(PG_GETARG_DATUM(0)), validate<Object>);
}

}  // namespace

// A dump of one that was stored by mistake must still restore. It then holds nothing.
IBEET_INPUT_FUNCTION(ibeet_secret_in) {
  const char* text = PG_GETARG_CSTRING(0);
  if (text == kHidden) return make_varlena({});
  const std::optional<Kind> kind = kind_of_text(text);
  require_carried(kind);
  return make_varlena(parse_text(kind.value_or(Kind::trapdoor), text, [](ByteView) {}));
}

IBEET_FUNCTION(ibeet_secret_recv) {
  const ByteView bytes = received_bytes(PG_GETARG_DATUM(0));
  if (!bytes.empty()) require_carried(static_cast<Kind>(bytes[0]));
  return make_varlena(bytes);
}

IBEET_FUNCTION(ibeet_secret_out) { return CStringGetDatum(make_cstring(kHidden)); }
IBEET_FUNCTION(ibeet_secret_send) { return make_varlena({}); }

IBEET_FUNCTION(ibeet_trapdoor_from_secret) { return take_out<Trapdoor>(fcinfo); }
IBEET_FUNCTION(ibeet_value_trapdoor_from_secret) { return take_out<ValueTrapdoor>(fcinfo); }
IBEET_FUNCTION(ibeet_tag_key_from_secret) { return take_out<TagKey>(fcinfo); }
IBEET_FUNCTION(ibeet_tag_from_secret) {
  const Tag tag = object_of<Tag>(PG_GETARG_DATUM(0));
  note_tag(fcinfo, tag, {recall_tag(tag).key, false});
  return return_tag(fcinfo, tag);
}

}  // namespace ibeet::pg
