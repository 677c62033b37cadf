// Sets of tags that arrive as ibeet_secret[]. PostgreSQL hashes only a list that is a constant of the tags'
// own type, which a logged plan would show.
#include <bit>
#include <cmath>
#include <set>

#include "glue/datum.h"
#include "server/types/tag_type.h"

namespace ibeet::pg {
namespace {

// What the planner assumes of = and of a list, when it knows no better.
constexpr double kShareOfOneValue = 0.005;
constexpr int kUsualListSize = 10;

size_t hash_of(const Tag& tag) {
  size_t hash = 0;
  std::memcpy(&hash, tag.digest.data(), sizeof hash);
  return hash;
}

// It lives in PostgreSQL's memory, as long as its call does.
struct TagSet {
  std::optional<Tag>& slot_of(const Tag& tag) const {
    const size_t mask = slots.size() - 1;
    size_t place = hash_of(tag) & mask;
    while (slots[place] && slots[place] != tag) place = (place + 1) & mask;
    return slots[place];
  }

  std::span<std::optional<Tag>> slots;
  ByteView source;  // empty if the list is a constant
  bool has_null = false;
};

TagSet* make_set(FunctionCallInfo fcinfo) {
  const FmgrInfo* function = fcinfo->flinfo;
  const bool is_constant = function->fn_expr != nullptr && IsA(function->fn_expr, FuncExpr) &&
                           IsA(lsecond(castNode(FuncExpr, function->fn_expr)->args), Const);
  const ByteView source = is_constant ? ByteView() : varlena_bytes(PG_GETARG_DATUM(1));
  const std::vector<std::optional<Datum>> elements = elements_of(PG_GETARG_DATUM(1));
  const size_t slots = std::bit_ceil(2 * elements.size() + 1);
  const size_t size = sizeof(TagSet) + slots * sizeof(std::optional<Tag>) + source.size();
  auto* set = new (call([&] { return MemoryContextAlloc(function->fn_mcxt, size); })) TagSet;
  set->slots = {reinterpret_cast<std::optional<Tag>*>(set + 1), slots};
  std::ranges::uninitialized_fill(set->slots, std::nullopt);
  auto* copy = reinterpret_cast<uint8_t*>(set->slots.data() + slots);
  set->source = {copy, std::ranges::copy(source, copy).out};
  for (const std::optional<Datum>& element : elements) {
    set->has_null |= !element;
    if (!element) continue;
    const Tag tag = object_of<Tag>(*element);
    set->slot_of(tag) = tag;
  }
  return set;
}

}  // namespace

IBEET_FUNCTION(ibeet_is_among) {
  void*& kept = fcinfo->flinfo->fn_extra;
  const auto* set = static_cast<const TagSet*>(kept);
  if (set != nullptr && !set->source.empty() &&
      text_of(set->source) != text_of(varlena_bytes(PG_GETARG_DATUM(1))))
    pfree(std::exchange(kept, nullptr));
  if (kept == nullptr) kept = make_set(fcinfo);
  set = static_cast<const TagSet*>(kept);
  if (set->slot_of(tag_at(PG_GETARG_DATUM(0)))) PG_RETURN_BOOL(true);
  if (set->has_null) PG_RETURN_NULL();
  PG_RETURN_BOOL(false);
}

IBEET_FUNCTION(ibeet_is_among_support) {
  auto* node = reinterpret_cast<Node*>(PG_GETARG_POINTER(0));
  if (!IsA(node, SupportRequestSelectivity)) PG_RETURN_POINTER(nullptr);
  auto* request = castNode(SupportRequestSelectivity, node);
  const auto* list = static_cast<const Const*>(lsecond(request->args));
  const bool is_known = IsA(list, Const) && !list->constisnull;
  const double size = is_known ? static_cast<double>(elements_of(list->constvalue).size()) : kUsualListSize;
  request->selectivity = 1 - std::pow(1 - kShareOfOneValue, size);
  PG_RETURN_POINTER(request);
}

IBEET_FUNCTION(ibeet_buckets_of_all) {
  std::set<Bucket> buckets;
  for (const std::optional<Datum>& element : elements_of(PG_GETARG_DATUM(0))) {
    if (!element) continue;
    const Tag tag = object_of<Tag>(*element);
    for (unsigned bits = 0; bits <= kMaxBucketBits; ++bits) buckets.insert(tag.bucket(bits));
  }
  std::vector<std::optional<Datum>> elements;
  elements.reserve(buckets.size());
  for (const Bucket bucket : buckets) elements.emplace_back(Int32GetDatum(static_cast<int32>(bucket)));
  return make_array(INT4OID, elements);
}

}  // namespace ibeet::pg
