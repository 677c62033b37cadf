#include "cache/bounded_cache.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <map>
#include <memory>

namespace ibeet {
namespace {

// The model keeps a weak pointer to each value, so it sees which ones the cache has released.
using Value = std::shared_ptr<uint64_t>;
using Cache = BoundedCache<uint64_t, Value>;

struct Remembered {
  std::weak_ptr<uint64_t> value;
  size_t heap_size;
};

// Whatever the cache holds can be found, under its own key only, and fits the budget unless it is alone.
void check_against(std::map<uint64_t, Remembered>& model, const Cache& cache, size_t budget) {
  size_t held = 0;
  for (const auto& [key, remembered] : model) {
    const Value* found = cache.find(key);
    RC_ASSERT((found != nullptr) == !remembered.value.expired());
    if (found == nullptr) continue;
    RC_ASSERT(**found == key);
    held += sizeof key + sizeof(Value) + remembered.heap_size;
  }
  std::erase_if(model, [](const auto& entry) { return entry.second.value.expired(); });
  RC_ASSERT(held <= budget || model.size() == 1);
}

TEST(BoundedCache, AgreesWithAMapThroughGrowthAndEviction) {
  EXPECT_TRUE(rc::check([] {
    const auto budget = *rc::gen::element<size_t>(0, 400, 1000, 5000, 20'000);
    const auto most_heap = *rc::gen::element<size_t>(1, 100, 3000);
    const auto keys = *rc::gen::element<uint64_t>(10, 200, UINT64_MAX);
    const auto below = [](auto limit) { return *rc::gen::resize(100, rc::gen::inRange({}, limit)); };
    Cache cache(budget);
    std::map<uint64_t, Remembered> model;
    for (int step = 0; step < 500; ++step) {
      const uint64_t key = below(keys);
      RC_ASSERT((cache.find(key) != nullptr) == model.contains(key));
      if (model.contains(key)) continue;
      const size_t heap_size = below(most_heap);
      const Value& stored = cache.put(key, std::make_shared<uint64_t>(key), heap_size);
      RC_ASSERT(&stored == cache.find(key));
      model[key] = {stored, heap_size};
      check_against(model, cache, budget);
    }
  }));
}

// The share of hits in the last of several scans over the same keys.
double hit_rate(size_t budget, uint64_t keys, size_t heap_size) {
  BoundedCache<uint64_t, uint64_t> cache(budget);
  size_t hits = 0;
  for (int scan = 0; scan < 5; ++scan) {
    hits = 0;
    for (uint64_t i = 0; i < keys; ++i) {
      const uint64_t key = i * i * 0xd1342543de82ef95;
      if (cache.find(key) != nullptr) {
        ++hits;
      } else {
        cache.put(key, i, heap_size);
      }
    }
  }
  return static_cast<double>(hits) / static_cast<double>(keys);
}

TEST(BoundedCache, EvictsNothingWhileThereIsRoom) {
  EXPECT_EQ(hit_rate(1 << 20, 10'000, 0), 1);
  EXPECT_EQ(hit_rate(1 << 20, 900, 1000), 1);
}

TEST(BoundedCache, StillHitsUnderAScanThatDoesNotFit) {
  for (const double rate : {hit_rate(1 << 20, 30'000, 0), hit_rate(1 << 20, 1200, 1000)}) {
    EXPECT_GT(rate, 0.4);
    EXPECT_LT(rate, 0.9);
  }
}

TEST(BoundedCache, HoldsTextKeysUpToANumberOfEntries) {
  auto cache = BoundedCache<std::string, int>::of_entries(30);
  const auto name = [](int number) { return "an identity too long to be inline " + std::to_string(number); };
  for (int number = 0; number < 100; ++number) cache.put(name(number), number);
  int held = 0;
  for (int number = 0; number < 100; ++number) {
    const int* found = cache.find(name(number));
    held += found != nullptr && *found == number;
  }
  EXPECT_EQ(held, 30);
  EXPECT_NE(cache.find(name(99)), nullptr);
  cache.clear();
  EXPECT_EQ(cache.find(name(99)), nullptr);
}

}  // namespace
}  // namespace ibeet
