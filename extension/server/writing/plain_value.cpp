#include "server/writing/plain_value.h"

#include "glue/text_encoding.h"
#include "glue/types.h"

namespace ibeet::pg {
namespace {

Date calendar_date(int64 days_since_2000) {
  Date date{};
  j2date(static_cast<int>(days_since_2000 + POSTGRES_EPOCH_JDATE), &date.year, &date.month, &date.day);
  return date;
}

std::string date_text(DateADT date) {
  if (DATE_NOT_FINITE(date)) return DATE_IS_NOBEGIN(date) ? "-infinity" : "infinity";
  return canonical_date(calendar_date(date));
}

std::string timestamp_text(Timestamp timestamp, bool is_instant) {
  if (TIMESTAMP_NOT_FINITE(timestamp)) return TIMESTAMP_IS_NOBEGIN(timestamp) ? "-infinity" : "infinity";
  const std::chrono::microseconds since_2000(timestamp);
  const auto days = std::chrono::floor<std::chrono::days>(since_2000);
  const Date date = calendar_date(days.count());
  return is_instant ? canonical_instant(date, since_2000 - days)
                    : canonical_timestamp(date, since_2000 - days);
}

std::string_view printed(PGFunction output, Datum value) {
  return call([&] { return DatumGetCString(DirectFunctionCall1(output, value)); });
}

std::string canonical_text(Oid type, Datum value) {
  switch (type) {
    case INT2OID:
      return canonical_integer(DatumGetInt16(value));
    case INT4OID:
      return canonical_integer(DatumGetInt32(value));
    case INT8OID:
      return canonical_integer(DatumGetInt64(value));
    case FLOAT4OID:
      return canonical_float(DatumGetFloat4(value));
    case FLOAT8OID:
      return canonical_float(DatumGetFloat8(value));
    case NUMERICOID:
      return canonical_number(printed(numeric_out, value));
    case BOOLOID:
      return canonical_boolean(DatumGetBool(value));
    case UUIDOID:
      return canonical_uuid(printed(uuid_out, value));
    case DATEOID:
      return date_text(DatumGetDateADT(value));
    case TIMESTAMPOID:
    case TIMESTAMPTZOID:
      return timestamp_text(DatumGetTimestamp(value), type == TIMESTAMPTZOID);
    default:
      if (call([type] { return type_is_enum(type); }))
        return std::string(to_utf8(bytes_of(printed(enum_out, value))));
      if (type == call([] { return own_type("ibeet_ciphertext"); })) {
        throw SqlError{ERRCODE_DATATYPE_MISMATCH, "the value is encrypted already",
                       "ibeet_granted_tag gives its tag, and \"ibeet rotate\" encrypts it anew."};
      }
      throw SqlError{ERRCODE_DATATYPE_MISMATCH, std::string("type ") + call([type] {
                                                  return format_type_be(type);
                                                }) + " has no canonical form",
                     "Cast the value to text or bytea, in a way that all its writers agree on."};
  }
}

// Looked up once for each call site.
Oid base_type(FunctionCallInfo fcinfo, int argument) {
  FmgrInfo* site = fcinfo->flinfo;
  if (site->fn_extra == nullptr) {
    site->fn_extra = call([&] {
      const Oid type = getBaseType(get_fn_expr_argtype(site, argument));
      return new (MemoryContextAlloc(site->fn_mcxt, sizeof(Oid))) Oid(type);
    });
  }
  return *static_cast<Oid*>(site->fn_extra);
}

}  // namespace

ByteView plain_value(FunctionCallInfo fcinfo, int argument) {
  const Oid type = base_type(fcinfo, argument);
  const Datum value = PG_GETARG_DATUM(argument);
  if (type == BYTEAOID) return varlena_bytes(value);
  if (type == TEXTOID) return bytes_of(utf8_of(value));
  return varlena_bytes(make_varlena(bytes_of(canonical_text(type, value))));
}

// Text may be any type's canonical form, so it is left open.
ValueType plain_type(FunctionCallInfo fcinfo, int argument) {
  switch (base_type(fcinfo, argument)) {
    case INT2OID:
    case INT4OID:
    case INT8OID:
    case FLOAT4OID:
    case FLOAT8OID:
    case NUMERICOID:
      return ValueType::number;
    case DATEOID:
      return ValueType::date;
    case TIMESTAMPOID:
    case TIMESTAMPTZOID:
      return ValueType::timestamp;
    case BOOLOID:
      return ValueType::boolean;
    default:
      return ValueType::unknown;
  }
}

bool is_lone_text(FunctionCallInfo fcinfo, int argument) {
  return base_type(fcinfo, argument) == TEXTOID && get_fn_expr_arg_stable(fcinfo->flinfo, argument);
}

}  // namespace ibeet::pg
