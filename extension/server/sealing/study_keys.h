// The setting ibeet.study_key: one study key, or several with commas between them.
#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// Throws if one is damaged.
std::vector<StudyKey> given_study_keys();
// The one with this id, or null.
const StudyKey* key_with_id(std::span<const StudyKey> keys, ByteView id);

// Until the transaction ends.
void add_study_key(const StudyKey& key);

[[noreturn]] void throw_missing_study_key(const NameData& role);
[[noreturn]] void throw_wrong_study_key();

void define_study_key_setting();

}  // namespace ibeet::pg
