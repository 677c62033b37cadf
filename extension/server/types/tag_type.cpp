#include "server/types/tag_type.h"

#include "glue/object_io.h"
#include "server/types/tag_notes.h"

namespace ibeet::pg {
namespace {

int compare(FunctionCallInfo fcinfo, Asks asks) {
  const Tag& a = tag_at(PG_GETARG_DATUM(0));
  const Tag& b = tag_at(PG_GETARG_DATUM(1));
  const int order = std::memcmp(&a, &b, sizeof(Tag));
  note_comparison(fcinfo, asks, a, b, order == 0);
  return order;
}

int compare_in_sort(Datum a, Datum b, SortSupport /*support*/) {
  const int order = std::memcmp(DatumGetPointer(a), DatumGetPointer(b), sizeof(Tag));
  running.seen |= seen_in(tag_at(a), tag_at(b), order == 0);
  return order;
}

const uint8_t* to_hash(FunctionCallInfo fcinfo) {
  const Tag& tag = tag_at(PG_GETARG_DATUM(0));
  if (fcinfo->flinfo != nullptr) note_member(fcinfo->flinfo->fn_extra, tag);
  return tag.digest.data();
}

// A client that pages through tags sends back one that ibeet_tag_of may have made earlier.
Datum return_received(FunctionCallInfo fcinfo, const Tag& tag) {
  if (const KnownTag known = recall_tag(tag); known.is_of_known_value) remember_tag(tag, {known.key, false});
  return return_tag(fcinfo, tag);
}

// The leading bytes, as a number that sorts like them. They nearly always decide.
Datum abbreviate(Datum tag, SortSupport support) {
  note_member(support->ssup_extra, tag_at(tag));
  Datum leading = 0;
  std::memcpy(&leading, DatumGetPointer(tag), sizeof leading);
  return DatumBigEndianToNative(leading);
}

}  // namespace

Datum return_opened_tag(FunctionCallInfo fcinfo, const std::optional<Tag>& tag) {
  if (tag) note_opened(fcinfo, *tag, PG_GETARG_DATUM(0));
  return return_tag(fcinfo, tag);
}

Datum return_tag_of(FunctionCallInfo fcinfo, ByteView value, const TagKey* key) {
  const Tag tag = tag_of(value, key);
  note_tag(fcinfo, tag, {key != nullptr ? key->id() : kNoKey, true});
  return return_tag(fcinfo, tag);
}

Datum return_tag(FunctionCallInfo fcinfo, const std::optional<Tag>& tag) {
  if (!tag) PG_RETURN_NULL();
  return PointerGetDatum(new (call([] { return palloc(sizeof(Tag)); })) Tag(*tag));
}

IBEET_INPUT_FUNCTION(ibeet_tag_in) {
  return return_received(fcinfo, Tag::from_bytes(parse_text(Kind::tag, PG_GETARG_CSTRING(0), validate<Tag>)));
}

IBEET_FUNCTION(ibeet_tag_recv) {
  return return_received(fcinfo, Tag::from_bytes(received_bytes(PG_GETARG_DATUM(0))));
}
IBEET_FUNCTION(ibeet_tag_from_bytea) { return return_received(fcinfo, object_of<Tag>(PG_GETARG_DATUM(0))); }
IBEET_FUNCTION(ibeet_tag_out) { return print_object(tag_at(PG_GETARG_DATUM(0)).bytes()); }
IBEET_FUNCTION(ibeet_tag_send) { return make_varlena(tag_at(PG_GETARG_DATUM(0)).bytes()); }

// Joins, sorts and indexes call what follows for every row. None of it throws, so it goes without the
// guard.

IBEET_UNGUARDED_FUNCTION(ibeet_tag_eq) { PG_RETURN_BOOL(compare(fcinfo, Asks::equality) == 0); }
IBEET_UNGUARDED_FUNCTION(ibeet_tag_ne) { PG_RETURN_BOOL(compare(fcinfo, Asks::equality) != 0); }
IBEET_UNGUARDED_FUNCTION(ibeet_tag_lt) { PG_RETURN_BOOL(compare(fcinfo, Asks::order) < 0); }
IBEET_UNGUARDED_FUNCTION(ibeet_tag_le) { PG_RETURN_BOOL(compare(fcinfo, Asks::order) <= 0); }
IBEET_UNGUARDED_FUNCTION(ibeet_tag_gt) { PG_RETURN_BOOL(compare(fcinfo, Asks::order) > 0); }
IBEET_UNGUARDED_FUNCTION(ibeet_tag_ge) { PG_RETURN_BOOL(compare(fcinfo, Asks::order) >= 0); }
IBEET_UNGUARDED_FUNCTION(ibeet_tag_cmp) { PG_RETURN_INT32(compare(fcinfo, Asks::order)); }

IBEET_UNGUARDED_FUNCTION(ibeet_tag_hash) { return hash_any(to_hash(fcinfo), sizeof(Tag)); }

IBEET_UNGUARDED_FUNCTION(ibeet_tag_hash_extended) {
  return hash_any_extended(to_hash(fcinfo), sizeof(Tag), PG_GETARG_INT64(1));
}

IBEET_UNGUARDED_FUNCTION(ibeet_tag_sortsupport) {
  auto* support = reinterpret_cast<SortSupport>(PG_GETARG_POINTER(0));
  support->comparator = compare_in_sort;
  if (support->abbreviate) {
    support->abbrev_full_comparator = support->comparator;
    support->abbrev_converter = abbreviate;
    support->abbrev_abort = [](int, SortSupport) { return false; };
    support->comparator = ssup_datum_unsigned_cmp;  // the sort has a fast path for this one
  }
  PG_RETURN_VOID();
}

}  // namespace ibeet::pg
