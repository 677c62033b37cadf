// The server's side: tags from trapdoors. Const calls are safe from many threads.
//
// The check that guards a tag is keyed by what opens the tag. So it stops everyone without a trapdoor, but
// the writer or a trapdoor's holder can make a value whose tag is not its plaintext's. Only decryption
// detects that.
#pragma once

#include "ibeet/ciphertext.h"
#include "ibeet/keys.h"
#include "ibeet/tag.h"

namespace ibeet {

// Between Type 1 and Type 2: it opens the tags of one capsule's values of one scope.
struct LabelKey {
  bool covers(const Label& label) const {
    return label.scope == scope && (period == kNoPeriod || period == label.period);
  }

  ScopeId scope{};
  // With kNoPeriod the key is K_scope, for all periods and for values with none. Else it is that K_period.
  Period period = kNoPeriod;
  Secret32 key{};
};

// Reads the tags of one capsule's values of exactly one label, in either form.
class LabelReader {
 public:
  // Throws wrong_key unless the key covers the label. With another capsule's key, it opens nothing.
  LabelReader(const CapsuleId& capsule_id, const LabelKey& key, const Label& label);

  const CapsuleId& capsule_id() const { return capsule_id_; }
  const Label& label() const { return label_; }
  // Empty for a value of another capsule or label, and for a forged one. It does not allocate.
  std::optional<Tag> try_tag(CiphertextView ciphertext) const noexcept;

 private:
  Secret32 period_key_;
  CapsuleId capsule_id_;
  Label label_;
};

// One capsule, opened with a Type-1 trapdoor. It reads the tags of that capsule's values in either form, with
// any label or none.
class TagReader {
 public:
  // For a key from expose_secret_key. With any other, it opens nothing.
  static TagReader from_secret_key(const CapsuleId& capsule_id, const Secret32& key);

  const CapsuleId& capsule_id() const { return capsule_id_; }
  // The capsule's K_1.
  const Secret32& expose_secret_key() const { return tag_key_; }

  Tag tag(CiphertextView ciphertext) const;
  // Empty where `tag` would throw. It does not allocate.
  std::optional<Tag> try_tag(CiphertextView ciphertext) const noexcept;

  LabelKey label_key(const ScopeId& scope, Period period) const;
  // Faster than this reader, for many values of one label.
  LabelReader reader_of(const Label& label) const;

 private:
  TagReader() = default;

  CapsuleId capsule_id_{};
  Secret32 tag_key_{};
};

// A Type-1 trapdoor, prepared for use. Construction throws forged unless the authority issued the trapdoor to
// the identity it names, so holding one proves the owner handed it out.
class Tester {
 public:
  explicit Tester(const Trapdoor& trapdoor);

  const RecipientId& recipient() const;
  // Throws wrong_key for another recipient's capsule, and forged for one that no honest writer made.
  TagReader open(const Capsule& capsule) const;
  std::optional<TagReader> try_open(const Capsule& capsule) const;
  // The key of the MAC on the owner's consents. Only she, a registrar and a holder of her trapdoor have it.
  Secret32 consent_key() const;

 private:
  friend class Registrar;
  Tester(Suite suite, const RecipientId& recipient, ByteView public_key, ByteView identity_key);

  struct State;
  std::shared_ptr<const State> state_;
};

// Type 2 needs no capsule, so either form will do.
Tag hash_tag(CiphertextView ciphertext, ValueTrapdoorView trapdoor);
std::optional<Tag> try_hash_tag(CiphertextView ciphertext, ValueTrapdoorView trapdoor) noexcept;

}  // namespace ibeet
