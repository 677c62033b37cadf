#include "glue/datum.h"

namespace ibeet::pg {
namespace {

// A lambda for `call` may use this.
HeapTuple form_tuple(TupleDesc description, std::initializer_list<std::optional<Datum>> fields) {
  if (description == nullptr || description->natts != static_cast<int>(fields.size())) {
    elog(ERROR, "the function's declaration does not match the ibeet library");
  }
  auto* values = static_cast<Datum*>(palloc(fields.size() * sizeof(Datum)));
  auto* nulls = static_cast<bool*>(palloc(fields.size() * sizeof(bool)));
  for (size_t i = 0; i < fields.size(); ++i) {
    values[i] = fields.begin()[i].value_or(0);
    nulls[i] = !fields.begin()[i].has_value();
  }
  return heap_form_tuple(BlessTupleDesc(description), values, nulls);
}

}  // namespace

ByteView varlena_bytes(Datum datum) {
  auto* value = reinterpret_cast<varlena*>(DatumGetPointer(datum));
  if (VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value))
    value = call([value] { return detoast_attr(value); });
  return {reinterpret_cast<const uint8_t*>(VARDATA_ANY(value)), VARSIZE_ANY_EXHDR(value)};
}

CiphertextHead head_of(Datum datum) {
  auto* value = reinterpret_cast<varlena*>(DatumGetPointer(datum));
  if (VARATT_IS_EXTERNAL(value))
    value = call([value] { return detoast_attr_slice(value, 0, CiphertextHead::kSize); });
  return CiphertextHead(varlena_bytes(PointerGetDatum(value)));
}

Datum make_varlena(ByteView bytes) {
  auto* value = static_cast<varlena*>(call([&] { return palloc(VARHDRSZ + bytes.size()); }));
  SET_VARSIZE(value, VARHDRSZ + bytes.size());
  std::ranges::copy(bytes, reinterpret_cast<uint8_t*>(VARDATA(value)));
  return PointerGetDatum(value);
}

char* make_cstring(std::string_view text) {
  return call([text] { return pnstrdup(text.data(), text.size()); });
}

std::vector<std::optional<Datum>> elements_of(Datum array) {
  std::vector<std::optional<Datum>> elements;
  ArrayIterator iterator =
      call([array] { return array_create_iterator(DatumGetArrayTypeP(array), 0, nullptr); });
  Datum element = 0;
  bool is_null = false;
  while (call([&] { return array_iterate(iterator, &element, &is_null); }))
    elements.push_back(is_null ? std::nullopt : std::optional(element));
  return elements;
}

Datum make_array(Oid element_type, std::span<const std::optional<Datum>> elements) {
  return call([&] {
    auto* values = static_cast<Datum*>(palloc(elements.size() * sizeof(Datum)));
    auto* nulls = static_cast<bool*>(palloc(elements.size()));
    for (size_t i = 0; i < elements.size(); ++i) {
      values[i] = elements[i].value_or(0);
      nulls[i] = !elements[i];
    }
    int count = static_cast<int>(elements.size());
    int first = 1;
    int16 size = 0;
    bool is_by_value = false;
    char alignment = 0;
    get_typlenbyvalalign(element_type, &size, &is_by_value, &alignment);
    return PointerGetDatum(
        construct_md_array(values, nulls, 1, &count, &first, element_type, size, is_by_value, alignment));
  });
}

Datum make_row(FunctionCallInfo fcinfo, std::initializer_list<std::optional<Datum>> fields) {
  return call([&] {
    TupleDesc description = nullptr;
    get_call_result_type(fcinfo, nullptr, &description);
    return HeapTupleGetDatum(form_tuple(description, fields));
  });
}

ResultRows::ResultRows(FunctionCallInfo fcinfo)
    : result_(reinterpret_cast<ReturnSetInfo*>(fcinfo->resultinfo)) {
  call([fcinfo] { InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC); });
}

void ResultRows::add(std::initializer_list<std::optional<Datum>> fields) const {
  call([&] { tuplestore_puttuple(result_->setResult, form_tuple(result_->setDesc, fields)); });
}

ScratchMemory::ScratchMemory()
    : scratch_(call([] {
        return AllocSetContextCreate(CurrentMemoryContext, "ibeet scratch", ALLOCSET_DEFAULT_SIZES);
      })),
      caller_(MemoryContextSwitchTo(scratch_)) {}

// While an error is on its way, the abort may still need what was allocated here, and frees it afterwards.
ScratchMemory::~ScratchMemory() {
  MemoryContextSwitchTo(caller_);
  if (std::uncaught_exceptions() == 0) MemoryContextDelete(scratch_);
}

}  // namespace ibeet::pg
