// Between Datums and the core's views. What these allocate lives in the current memory context.
#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// The content of a bytea or of one of our variable-length types, detoasted if need be.
ByteView varlena_bytes(Datum datum);
Datum make_varlena(ByteView bytes);
char* make_cstring(std::string_view text);

// Stored ciphertexts passed Ciphertext::validate on their way in.
inline CiphertextView ciphertext_of(Datum datum) { return CiphertextView(varlena_bytes(datum)); }

// Of one that is stored out of line, it fetches only the start.
CiphertextHead head_of(Datum datum);

// The first bytes, with zeros for any that are lacking.
template <class Id>
Id id_in(ByteView bytes) {
  Id id{};
  std::copy_n(bytes.begin(), std::min(bytes.size(), id.size()), id.begin());
  return id;
}

template <class Object>
Object object_of(Datum datum) {
  return Object::from_bytes(varlena_bytes(datum));
}

// An array's elements, and an array of them. An empty one is NULL.
std::vector<std::optional<Datum>> elements_of(Datum array);
Datum make_array(Oid element_type, std::span<const std::optional<Datum>> elements);

// A row of the calling function's OUT parameters. An empty field is NULL.
Datum make_row(FunctionCallInfo fcinfo, std::initializer_list<std::optional<Datum>> fields);

// The same for a function that returns a set of such rows.
class ResultRows {
 public:
  explicit ResultRows(FunctionCallInfo fcinfo);
  void add(std::initializer_list<std::optional<Datum>> fields) const;

 private:
  ReturnSetInfo* result_;
};

// Frees what was allocated during its life, for one turn of a long loop.
class ScratchMemory {
 public:
  ScratchMemory();
  ScratchMemory(const ScratchMemory&) = delete;
  ScratchMemory& operator=(const ScratchMemory&) = delete;
  ~ScratchMemory();

  void reset() const { MemoryContextReset(scratch_); }

 private:
  MemoryContext scratch_;
  MemoryContext caller_;
};

// Names an out-of-line value without reading it. Another value could only take the name after the OID counter
// had wrapped around, so it is good for a transaction.
struct ToastId {
  Oid table;
  Oid value;
};

inline std::optional<ToastId> toast_id(Datum datum) {
  auto* value = reinterpret_cast<varlena*>(DatumGetPointer(datum));
  if (!VARATT_IS_EXTERNAL_ONDISK(value)) return std::nullopt;
  varatt_external pointer;
  VARATT_EXTERNAL_GET_POINTER(pointer, value);
  return ToastId{pointer.va_toastrelid, pointer.va_valueid};
}

}  // namespace ibeet::pg
