// Encrypting needs no secret, so it proves nothing about the writer. Const calls are safe from many threads.
#pragma once

#include "ibeet/ciphertext.h"
#include "ibeet/keys.h"
#include "ibeet/tag.h"
#include "ibeet/tester.h"
#include "ibeet/writer_key.h"

namespace ibeet {

struct EncryptOptions {
  const TagKey* tag_key = nullptr;
  // Values of up to this many bytes look alike, and a longer one is refused. With 0, the size shows in steps
  // of 32.
  size_t pad_to = 0;
  // The ciphertext shows it, so that a later writer can be told that it spells its values differently.
  ValueType type = ValueType::unknown;
  // The ciphertext shows this many bits of its tag, for an index. It needs a tag key.
  unsigned bucket_bits = 0;
  // The ciphertext shows it, and a LabelKey that covers it opens the tag.
  std::optional<Label> label = std::nullopt;
};

// Throws what encrypting this value would, for a caller that has work to do first.
void check_encryptable(ByteView value, const EncryptOptions& options);

// All that a writer needs to keep of a capsule once that is stored. Whoever has it can read the capsule's
// values, so drop it when the writing is done.
class CapsuleKeys {
 public:
  CapsuleKeys(Suite suite, const CapsuleId& id, const Secret32& payload_key, const Secret32& tag_key)
      : suite_(suite), id_(id), payload_key_(payload_key), tag_key_(tag_key) {}

  const CapsuleId& id() const { return id_; }
  TagReader tag_reader() const { return TagReader::from_secret_key(id_, tag_key_); }

 private:
  friend class ValueSealer;
  Suite suite_;
  CapsuleId id_;
  Secret32 payload_key_;
  Secret32 tag_key_;
};

// Encrypts many values under one capsule, with symmetric operations only.
class CapsuleWriter {
 public:
  // Store this with the values: without it they are lost.
  const Capsule& capsule() const { return capsule_; }
  const CapsuleKeys& keys() const { return keys_; }
  // The shared form.
  Ciphertext encrypt(ByteView value, const EncryptOptions& options = {}) const;

 private:
  friend class Encryptor;
  CapsuleWriter(Capsule capsule, const CapsuleKeys& keys) : capsule_(std::move(capsule)), keys_(keys) {}

  Capsule capsule_;
  CapsuleKeys keys_;
};

// CapsuleWriter::encrypt for millions of values, under any capsules, on one thread. It draws nonces ahead, so
// two processes must never use one that was made before their fork.
class BulkEncryptor {
 public:
  BulkEncryptor();
  ~BulkEncryptor();

  // The result lasts until the next call.
  CiphertextView encrypt(const CapsuleKeys& keys, ByteView value, const EncryptOptions& options = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// Public parameters, prepared for one identity.
class Encryptor {
 public:
  Encryptor(const Params& params, std::string_view identity);
  // For an id from `params.recipient`.
  Encryptor(const Params& params, const RecipientId& recipient);

  // The inline form, under a capsule of its own.
  Ciphertext encrypt(ByteView value, const EncryptOptions& options = {}) const;
  CapsuleWriter new_capsule() const;
  // The same capsule each time.
  CapsuleWriter capsule_of(const WriterKey& key) const;

 private:
  CapsuleWriter capsule_from(const Secret32& payload_seed, const Secret32& tag_seed) const;

  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace ibeet
