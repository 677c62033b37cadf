#include "server/base/settings.h"

#include "glue/guard.h"

namespace ibeet::pg {
namespace {

constexpr int kDefaultCacheKilobytes = 256 * 1024;
int cache_kilobytes = kDefaultCacheKilobytes;
bool encrypt_twice = false;
int missing_keys_level = WARNING;
constexpr std::array<config_enum_entry, 3> kLevels{
    {{"warning", WARNING, false}, {"error", ERROR, false}, {}}};

}  // namespace

size_t cache_budget() { return static_cast<size_t>(cache_kilobytes) * 1024; }
bool may_encrypt_twice() { return encrypt_twice; }
bool are_missing_keys_an_error() { return missing_keys_level == ERROR; }

void define_settings() {
  DefineCustomIntVariable("ibeet.cache_size",
                          "Memory that a transaction may use for opened capsules and trapdoors.", nullptr,
                          &cache_kilobytes, kDefaultCacheKilobytes, 64, MAX_KILOBYTES, PGC_USERSET,
                          GUC_UNIT_KB, nullptr, nullptr, nullptr);
  DefineCustomBoolVariable("ibeet.encrypt_twice", "Lets a ciphertext be encrypted again, as a value.",
                           nullptr, &encrypt_twice, false, PGC_USERSET, 0, nullptr, nullptr, nullptr);
  DefineCustomEnumVariable("ibeet.missing_keys",
                           "What a query gives where a limited consent has no keys yet.", nullptr,
                           &missing_keys_level, WARNING, kLevels.data(), PGC_USERSET,
                           compat::kLoadsInParallel, nullptr, nullptr, nullptr);
}

}  // namespace ibeet::pg
