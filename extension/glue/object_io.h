// Input and output for the types that hold a serialized object. Every way in validates, so that functions may
// trust a datum's checksum.
#pragma once

#include "glue/datum.h"

namespace ibeet::pg {

using Validator = void (*)(ByteView);

template <class Object>
void validate(ByteView bytes) {
  Object::from_bytes(bytes);
}

// Decodes and validates.
SecretBytes parse_text(Kind kind, const char* text, Validator validator);
// The rest of a binary protocol message.
ByteView received_bytes(Datum message);

inline Datum checked_varlena(ByteView bytes, Validator validator) {
  validator(bytes);
  return make_varlena(bytes);
}

inline Datum print_object(ByteView bytes) { return CStringGetDatum(make_cstring(encode_text(bytes))); }

}  // namespace ibeet::pg

// The ways in of a type: text, binary, and the cast from bytea.
#define IBEET_OBJECT_INPUT(type, kind, validator)                                                        \
  IBEET_INPUT_FUNCTION(type##_in) {                                                                      \
    return make_varlena(parse_text(kind, PG_GETARG_CSTRING(0), validator));                              \
  }                                                                                                      \
  IBEET_FUNCTION(type##_recv) { return checked_varlena(received_bytes(PG_GETARG_DATUM(0)), validator); } \
  IBEET_FUNCTION(type##_from_bytea) { return checked_varlena(varlena_bytes(PG_GETARG_DATUM(0)), validator); }

// The ways out: text, and binary, which is also the cast to bytea.
#define IBEET_OBJECT_OUTPUT(type)                                                        \
  IBEET_FUNCTION(type##_out) { return print_object(varlena_bytes(PG_GETARG_DATUM(0))); } \
  IBEET_FUNCTION(type##_send) { return make_varlena(varlena_bytes(PG_GETARG_DATUM(0))); }

#define IBEET_OBJECT_TYPE(type, Object)                     \
  IBEET_OBJECT_INPUT(type, Object::kKind, validate<Object>) \
  IBEET_OBJECT_OUTPUT(type)
