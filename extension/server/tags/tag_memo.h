// A hash join evaluates its condition again for every pair that matches. This remembers tags by ciphertext,
// so that those calls neither detoast an inline value again nor rehash the probing one.
#pragma once

#include "glue/key_cache.h"

namespace ibeet::pg {

class TagMemo {
 public:
  explicit TagMemo(size_t budget) : toasted_(budget) {}

  // `open` takes the CiphertextView. Only tags that opened are remembered.
  template <class Open>
  std::optional<Tag> get(Datum ciphertext, const Fingerprint& opener, const Open& open) {
    if (const std::optional<ToastId> toast = toast_id(ciphertext)) {
      if (const Tag* known = toasted_.find({*toast, opener})) return *known;
      const std::optional<Tag> tag = open(ciphertext_of(ciphertext));
      if (tag) toasted_.put({*toast, opener}, *tag);
      return tag;
    }

    const CiphertextView view = ciphertext_of(ciphertext);
    const size_t size = view.bytes().size();
    if (size > kShortLabelledSize) return open(view);
    prefetch_next_rows(view.bytes().data());
    Recent& recent = recent_[view.bytes().back() % recent_.size()];
    if (std::memcmp(recent.value.data(), view.bytes().data(), size) == 0 && recent.opener == opener) {
      return recent.tag;
    }
    const std::optional<Tag> tag = open(view);
    if (tag) {
      std::memcpy(recent.value.data(), view.bytes().data(), size);
      recent.opener = opener;
      recent.tag = *tag;
    }
    return tag;
  }

 private:
  // A heap page fills backwards, so a scan's next rows lie just below this one. Fetching them while we hash
  // hides the wait for memory; where they are not rows, a prefetch does no harm.
  [[gnu::always_inline]] static void prefetch_next_rows(const uint8_t* value) {
    for (uintptr_t distance = 256; distance <= 512; distance += 64) {
      __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(value) - distance));
    }
  }

  struct ToastedId {
    ToastId ciphertext;
    Fingerprint opener;
  };
  struct Recent {
    std::array<uint8_t, kShortLabelledSize> value;  // its flags say how long it is
    Fingerprint opener;
    Tag tag;
  };

  BoundedCache<ToastedId, Tag> toasted_;
  std::array<Recent, 32> recent_{};
};

}  // namespace ibeet::pg
