#pragma once

#include <cstddef>

namespace ibeet::pg {

// The setting ibeet.cache_size, in bytes. It changes speed, never a result.
size_t cache_budget();
// The setting ibeet.encrypt_twice.
bool may_encrypt_twice();

// The setting ibeet.missing_keys.
bool are_missing_keys_an_error();

void define_settings();

}  // namespace ibeet::pg
