#include "server/types/tag_type.h"

#include "glue/object_io.h"

namespace ibeet::pg {
namespace {

int compare(Datum a, Datum b) { return std::memcmp(DatumGetPointer(a), DatumGetPointer(b), sizeof(Tag)); }

// The leading bytes, as a number that sorts like them. They nearly always decide.
Datum abbreviate(Datum tag, SortSupport /*support*/) {
  Datum leading = 0;
  std::memcpy(&leading, DatumGetPointer(tag), sizeof leading);
  return DatumBigEndianToNative(leading);
}

}  // namespace

Datum return_tag(FunctionCallInfo fcinfo, const std::optional<Tag>& tag) {
  if (!tag) PG_RETURN_NULL();
  return PointerGetDatum(new (call([] { return palloc(sizeof(Tag)); })) Tag(*tag));
}

IBEET_INPUT_FUNCTION(ibeet_tag_in) {
  return return_tag(fcinfo, Tag::from_bytes(parse_text(Kind::tag, PG_GETARG_CSTRING(0), validate<Tag>)));
}

IBEET_FUNCTION(ibeet_tag_recv) {
  return return_tag(fcinfo, Tag::from_bytes(received_bytes(PG_GETARG_DATUM(0))));
}
IBEET_FUNCTION(ibeet_tag_from_bytea) { return return_tag(fcinfo, object_of<Tag>(PG_GETARG_DATUM(0))); }
IBEET_FUNCTION(ibeet_tag_out) { return print_object(tag_at(PG_GETARG_DATUM(0)).bytes()); }
IBEET_FUNCTION(ibeet_tag_send) { return make_varlena(tag_at(PG_GETARG_DATUM(0)).bytes()); }

// Joins, sorts and indexes call what follows for every row. None of it can fail, so it goes without the
// guard.

IBEET_UNGUARDED_FUNCTION(ibeet_tag_eq) {
  PG_RETURN_BOOL(compare(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1)) == 0);
}
IBEET_UNGUARDED_FUNCTION(ibeet_tag_ne) {
  PG_RETURN_BOOL(compare(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1)) != 0);
}
IBEET_UNGUARDED_FUNCTION(ibeet_tag_lt) {
  PG_RETURN_BOOL(compare(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1)) < 0);
}
IBEET_UNGUARDED_FUNCTION(ibeet_tag_le) {
  PG_RETURN_BOOL(compare(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1)) <= 0);
}
IBEET_UNGUARDED_FUNCTION(ibeet_tag_gt) {
  PG_RETURN_BOOL(compare(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1)) > 0);
}
IBEET_UNGUARDED_FUNCTION(ibeet_tag_ge) {
  PG_RETURN_BOOL(compare(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1)) >= 0);
}
IBEET_UNGUARDED_FUNCTION(ibeet_tag_cmp) { PG_RETURN_INT32(compare(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1))); }

IBEET_UNGUARDED_FUNCTION(ibeet_tag_hash) {
  return hash_any(tag_at(PG_GETARG_DATUM(0)).digest.data(), sizeof(Tag));
}

IBEET_UNGUARDED_FUNCTION(ibeet_tag_hash_extended) {
  return hash_any_extended(tag_at(PG_GETARG_DATUM(0)).digest.data(), sizeof(Tag), PG_GETARG_INT64(1));
}

IBEET_UNGUARDED_FUNCTION(ibeet_tag_sortsupport) {
  auto* support = reinterpret_cast<SortSupport>(PG_GETARG_POINTER(0));
  support->comparator = [](Datum a, Datum b, SortSupport) { return compare(a, b); };
  if (support->abbreviate) {
    support->abbrev_full_comparator = support->comparator;
    support->abbrev_converter = abbreviate;
    support->abbrev_abort = [](int, SortSupport) { return false; };
    support->comparator = ssup_datum_unsigned_cmp;  // the sort has a fast path for this one
  }
  PG_RETURN_VOID();
}

}  // namespace ibeet::pg
