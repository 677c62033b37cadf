#include "server/columns/shape.h"

#include "glue/types.h"

namespace ibeet::pg {

std::shared_ptr<const Shape> Shape::of(Oid type, Known& known) {
  if (known.empty()) known[call([] { return own_type("ibeet_ciphertext"); })] = std::make_shared<Shape>();
  const FormData_pg_type row = call([type] {
    check_stack_depth();
    return base_type_row(type);
  });
  if (!OidIsValid(row.oid)) return nullptr;
  if (const auto found = known.find(row.oid); found != known.end()) return found->second;
  Shape shape;
  const auto add = [&](AttrNumber field, Oid inner_type) {
    std::shared_ptr<const Shape> inner = of(inner_type, known);
    if (!inner) return;
    shape.has_range_ |= inner->has_range_;
    shape.parts_.push_back({field, inner_type, std::move(inner)});
  };
  if (IsTrueArrayType(&row)) {
    shape.is_array_ = true;
    add(0, row.typelem);
  } else if (row.typtype == TYPTYPE_RANGE || row.typtype == TYPTYPE_MULTIRANGE) {
    shape.has_range_ = true;
    add(0, call([&row] {
          return row.typtype == TYPTYPE_RANGE ? get_range_subtype(row.oid) : get_multirange_range(row.oid);
        }));
  } else if (OidIsValid(row.typrelid)) {
    for (AttrNumber field = 1; call([&] { return get_attname(row.typrelid, field, true); }) != nullptr;
         ++field)
      add(field, call([&] { return get_atttype(row.typrelid, field); }));
  }
  return known[row.oid] = shape.parts_.empty() ? nullptr : std::make_shared<Shape>(std::move(shape));
}

bool Shape::all_of(Datum value, const Test& test) const {
  if (parts_.empty()) return test(value);
  if (is_array_) {
    return std::ranges::all_of(elements_of(value), [&](const std::optional<Datum>& element) {
      return !element || parts_.front().shape->all_of(*element, test);
    });
  }
  HeapTupleHeader row = call([value] { return DatumGetHeapTupleHeader(value); });
  return std::ranges::all_of(parts_, [&](const Part& part) {
    bool is_null = false;
    const Datum field = call([&] { return GetAttributeByNum(row, part.field, &is_null); });
    return is_null || part.shape->all_of(field, test);
  });
}

std::optional<Datum> Shape::without(TypedValue whole, const Test& test,
                                    std::vector<TypedValue>& changed) const {
  if (!whole.value || all_of(*whole.value, std::not_fn(test))) return whole.value;
  std::optional<Datum> rest;
  if (!parts_.empty())
    rest = is_array_ ? array_without(*whole.value, test, changed) : row_without(*whole.value, test, changed);
  changed.push_back({whole.type, rest});
  return rest;
}

// The other elements keep their subscripts.
Datum Shape::array_without(Datum value, const Test& test, std::vector<TypedValue>& changed) const {
  const Part& part = parts_.front();
  ArrayType* array = call([value] { return DatumGetArrayTypeP(value); });
  const std::vector<std::optional<Datum>> elements = elements_of(PointerGetDatum(array));
  std::vector<Datum> values(elements.size());
  auto* nulls = static_cast<bool*>(call([&elements] { return palloc(elements.size()); }));
  for (size_t i = 0; i < elements.size(); ++i) {
    const std::optional<Datum> rest = part.shape->without({part.type, elements[i]}, test, changed);
    values[i] = rest.value_or(0);
    nulls[i] = !rest;
  }
  return call([&] {
    int16 size = 0;
    bool is_by_value = false;
    char alignment = 0;
    get_typlenbyvalalign(part.type, &size, &is_by_value, &alignment);
    return PointerGetDatum(construct_md_array(values.data(), nulls, ARR_NDIM(array), ARR_DIMS(array),
                                              ARR_LBOUND(array), part.type, size, is_by_value, alignment));
  });
}

Datum Shape::row_without(Datum value, const Test& test, std::vector<TypedValue>& changed) const {
  TupleTableSlot* row = call([value] {
    HeapTupleHeader header = DatumGetHeapTupleHeader(value);
    TupleTableSlot* slot = MakeSingleTupleTableSlot(
        lookup_rowtype_tupdesc_copy(HeapTupleHeaderGetTypeId(header), HeapTupleHeaderGetTypMod(header)),
        &TTSOpsVirtual);
    ExecStoreHeapTupleDatum(PointerGetDatum(header), slot);
    return slot;
  });
  for (const Part& part : parts_) {
    const int place = part.field - 1;
    if (row->tts_isnull[place]) continue;
    const std::optional<Datum> rest = part.shape->without({part.type, row->tts_values[place]}, test, changed);
    row->tts_values[place] = rest.value_or(0);
    row->tts_isnull[place] = !rest;
  }
  return call([row] { return ExecFetchSlotHeapTupleDatum(row); });
}

}  // namespace ibeet::pg
