// The aggregate ibeet_count_tags, from which a client works out a minimum or a mean.
#include "glue/datum.h"
#include "server/types/tag_type.h"

namespace ibeet::pg {
namespace {

constexpr size_t kCountSize = 8;
constexpr size_t kEntrySize = sizeof(Tag) + kCountSize;
constexpr size_t kFirstSlots = 4;
constexpr size_t kMostSlots = size_t{1} << 22;

struct Slot {
  Tag tag;
  uint64_t count;  // 0 if it is free
};

// A hash table in PostgreSQL's memory, which counts it against work_mem and frees it.
struct Counts {
  void add(const Slot& more) {
    if (2 * (used + 1) > slots.size()) grow();
    size_t place = 0;
    std::memcpy(&place, more.tag.digest.data(), sizeof place);
    place %= slots.size();
    while (slots[place].count != 0 && slots[place].tag != more.tag) place = (place + 1) % slots.size();
    if (slots[place].count == 0) ++used;
    slots[place] = {more.tag, slots[place].count + more.count};
  }

  void add(std::span<const Slot> others) {
    for (const Slot& slot : others) {
      if (slot.count != 0) add(slot);
    }
  }

  void grow() {
    const size_t size = std::max(kFirstSlots, 2 * slots.size());
    if (size > kMostSlots) throw SqlError{ERRCODE_PROGRAM_LIMIT_EXCEEDED, "there are too many tags to count"};
    void* larger = call([this, size] { return MemoryContextAllocZero(memory, size * sizeof(Slot)); });
    const std::span<Slot> old = std::exchange(slots, {static_cast<Slot*>(larger), size});
    used = 0;
    add(old);
    if (!old.empty()) pfree(old.data());
  }

  MemoryContext memory;
  std::span<Slot> slots = {};
  size_t used = 0;
};

Counts& new_counts(MemoryContext memory) {
  return *new (call([memory] { return MemoryContextAlloc(memory, sizeof(Counts)); })) Counts{memory};
}

Counts& counts_at(Datum state) { return *reinterpret_cast<Counts*>(DatumGetPointer(state)); }

Counts& state_of(FunctionCallInfo fcinfo) {
  if (!PG_ARGISNULL(0)) return counts_at(PG_GETARG_DATUM(0));
  MemoryContext memory = nullptr;
  if (AggCheckCallContext(fcinfo, &memory) == 0)
    throw SqlError{ERRCODE_FEATURE_NOT_SUPPORTED, "only the aggregate ibeet_count_tags can call this"};
  return new_counts(memory);
}

}  // namespace

IBEET_FUNCTION(ibeet_count_tags_add) {
  Counts& counts = state_of(fcinfo);
  if (!PG_ARGISNULL(1)) counts.add({tag_at(PG_GETARG_DATUM(1)), 1});
  PG_RETURN_POINTER(&counts);
}

IBEET_FUNCTION(ibeet_count_tags_combine) {
  Counts& counts = state_of(fcinfo);
  if (!PG_ARGISNULL(1)) counts.add(counts_at(PG_GETARG_DATUM(1)).slots);
  PG_RETURN_POINTER(&counts);
}

// Each tag's 32 bytes, and its count in 8, big-endian.
IBEET_FUNCTION(ibeet_count_tags_write) {
  const Counts& counts = counts_at(PG_GETARG_DATUM(0));
  Bytes bytes;
  bytes.reserve(counts.used * kEntrySize);
  for (const Slot& slot : counts.slots) {
    if (slot.count == 0) continue;
    bytes.insert(bytes.end(), slot.tag.digest.begin(), slot.tag.digest.end());
    for (size_t i = kCountSize; i-- > 0;) bytes.push_back(static_cast<uint8_t>(slot.count >> (8 * i)));
  }
  return make_varlena(bytes);
}

IBEET_FUNCTION(ibeet_count_tags_read) {
  Counts& counts = new_counts(CurrentMemoryContext);
  for (ByteView rest = varlena_bytes(PG_GETARG_DATUM(0)); rest.size() >= kEntrySize;
       rest = rest.subspan(kEntrySize)) {
    Slot slot{{id_in<decltype(Tag::digest)>(rest)}, 0};
    for (const uint8_t byte : rest.subspan(sizeof(Tag), kCountSize)) slot.count = slot.count << 8 | byte;
    counts.add(slot);
  }
  PG_RETURN_POINTER(&counts);
}

}  // namespace ibeet::pg
