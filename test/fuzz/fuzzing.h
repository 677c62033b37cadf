#pragma once

#include <algorithm>
#include <cstdlib>

#include "ibeet/consent_messages.h"
#include "ibeet/ibeet.h"

namespace ibeet {

inline void require(bool holds) {
  if (!holds) std::abort();
}

// Bad input may be refused with an Error. Any other exception is a finding.
template <class Work>
void allowing_refusal(const Work& work) {
  try {
    work();
  } catch (const Error& error) {
    require(error.code() != ErrorCode::system);
  }
}

// Hands the input out in pieces, so that characters and line ends get split between reads.
inline auto source_of(std::string_view text, size_t piece) {
  return [text, piece](std::span<char> buffer) mutable {
    const size_t size = text.copy(buffer.data(), std::min(piece, buffer.size()));
    text.remove_prefix(size);
    return size;
  };
}

// Calls `visit` with a null pointer of each object type.
template <class Visit>
void for_each_kind(const Visit& visit) {
  std::apply([&](auto*... types) { (allowing_refusal([&] { visit(types); }), ...); },
             std::tuple<Params*, MasterKey*, LockedMasterKey*, SecretKey*, Trapdoor*, ValueTrapdoor*,
                        Capsule*, Ciphertext*, Tag*, TagKey*, StudyKey*, Study*, WriterKey*, LockedKey*,
                        RegistrarKey*, Consent*, ConsentRequest*>());
}

}  // namespace ibeet
