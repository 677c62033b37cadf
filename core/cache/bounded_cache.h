#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace ibeet {

// A map with a budget in bytes, in one array with linear probing, so that a hit costs one cache miss. It
// evicts at random: under a scan that cycles through more than fits, the hit rate falls gradually, where
// least-recently-used would drop to zero. The newest entry always stays. A key is plain bytes or a string.
template <class Key, class Value>
class BoundedCache {
 public:
  static constexpr bool kHasTextKeys = std::is_same_v<Key, std::string>;
  using KeyView = std::conditional_t<kHasTextKeys, std::string_view, const Key&>;

  explicit BoundedCache(size_t budget) : budget_(budget), slots_(kFewestSlots) {}

  // With a limit on entries in the budget's place.
  static BoundedCache of_entries(size_t most) {
    BoundedCache cache(SIZE_MAX / 4);
    cache.most_entries_ = most;
    return cache;
  }

  // The result, like that of `put`, lasts until the next `put`.
  const Value* find(KeyView key) const {
    const Slot& slot = slots_[place_of(key)];
    return slot ? &slot->value : nullptr;
  }

  // Starts to fetch from memory what `find` will need. Unless it is inlined, g++ drops the call.
  [[gnu::always_inline]] void prefetch(KeyView key) const {
    const auto* slot = reinterpret_cast<const char*>(&slots_[home_of(key)]);
    for (size_t offset = 0; offset < 2 * sizeof(Slot); offset += 64) __builtin_prefetch(slot + offset);
  }

  // For a key that `find` did not find. `heap_size` is what the value owns beyond itself.
  const Value& put(KeyView key, Value value, size_t heap_size = 0) {
    const size_t affordable = (budget_ - std::min(budget_, heap_used_ + heap_size)) / sizeof(Slot);
    if (is_full() && 4 * affordable >= 5 * slots_.size()) resize(std::min(2 * slots_.size(), affordable));
    while (count_ > 0 && (is_full() || count_ >= most_entries_ ||
                          slots_.size() * sizeof(Slot) + heap_used_ + heap_size > budget_)) {
      evict_from(home_of(key));
    }
    ++count_;
    heap_used_ += heap_size;
    return slots_[place_of(key)]
        .emplace(Entry{Key(key), std::move(value), static_cast<uint32_t>(heap_size)})
        .value;
  }

  // Makes room for that many entries that own nothing, as far as the budget goes. Returns how many fit.
  size_t reserve(size_t count) {
    const size_t size = std::min(count + count / 2, (budget_ - std::min(budget_, heap_used_)) / sizeof(Slot));
    if (size > slots_.size()) resize(size);
    return 3 * slots_.size() / 4;
  }

  void clear() {
    slots_ = std::vector<Slot>(kFewestSlots);
    count_ = heap_used_ = 0;
  }

 private:
  struct Entry {
    Key key;
    Value value;
    uint32_t heap_size;
  };
  using Slot = std::optional<Entry>;

  static constexpr size_t kFewestSlots = 8;

  bool is_full() const { return 4 * count_ >= 3 * slots_.size(); }
  size_t after(size_t place) const { return place + 1 < slots_.size() ? place + 1 : 0; }

  static uint64_t hash_of(KeyView key) {
    if constexpr (kHasTextKeys) {
      return std::hash<std::string_view>()(key);
    } else {
      // Fibonacci hashing. Such keys are hashes already, or counters.
      static_assert(std::has_unique_object_representations_v<Key> && sizeof(Key) % 8 == 0);
      uint64_t hash = 0;
      for (size_t offset = 0; offset < sizeof key; offset += 8) {
        uint64_t word = 0;
        std::memcpy(&word, reinterpret_cast<const char*>(&key) + offset, 8);
        hash = (hash ^ word ^ (word >> 32)) * 0x9e3779b97f4a7c15;
      }
      return hash;
    }
  }

  static bool is_same(const Key& stored, KeyView key) {
    if constexpr (kHasTextKeys)
      return stored == key;
    else
      return std::memcmp(&stored, &key, sizeof key) == 0;
  }

  size_t home_of(KeyView key) const { return (hash_of(key) >> 32) * slots_.size() >> 32; }

  // Where the key is, or else where it would go.
  size_t place_of(KeyView key) const {
    size_t place = home_of(key);
    while (slots_[place] && !is_same(slots_[place]->key, key)) place = after(place);
    return place;
  }

  void refile(Slot& slot) {
    Slot moved = std::exchange(slot, std::nullopt);
    if (moved) slots_[place_of(moved->key)] = std::move(moved);
  }

  void resize(size_t size) {
    std::vector<Slot> old = std::exchange(slots_, std::vector<Slot>(size));
    for (Slot& slot : old) refile(slot);
  }

  // The entries that follow the victim may have probed past it.
  void evict_from(size_t place) {
    while (!slots_[place]) place = after(place);
    heap_used_ -= slots_[place]->heap_size;
    slots_[place].reset();
    --count_;
    for (place = after(place); slots_[place]; place = after(place)) refile(slots_[place]);
  }

  size_t budget_;
  size_t most_entries_ = SIZE_MAX;
  std::vector<Slot> slots_;
  size_t count_ = 0;
  size_t heap_used_ = 0;
};

}  // namespace ibeet
