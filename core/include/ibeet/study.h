// A study keeps consents useless at rest. It is a key pair: anyone can seal a trapdoor to it, and only the
// study key unseals one. Sealing is the scheme itself, under an authority that issued one key and is gone.
#pragma once

#include "ibeet/decryptor.h"
#include "ibeet/encryptor.h"

namespace ibeet {

using StudyKeyId = std::array<uint8_t, 16>;  // public: a hash of the key

// The analyst's secret. With a copy of the database it gives the trapdoors that were granted to the study.
class StudyKey : public SecretObject<StudyKey, Kind::study_key> {
 public:
  static StudyKey generate();
  static StudyKey from_bytes(ByteView bytes);

  const StudyKeyId& id() const { return id_; }

 private:
  StudyKey() = default;
  StudyKeyId id_{};
};

// What a database stores of a study: the parameters, and their one secret key encrypted under the study key.
class Study : public PublicObject<Study, Kind::study> {
 public:
  // Runs Setup and Extract, which are not constant-time. Each call gives another key pair.
  static Study create(const StudyKey& key);
  static Study from_bytes(ByteView bytes);

  Suite suite() const;
  StudyKeyId key_id() const;
  Encryptor sealer() const;
  // Throws wrong_key for another study's key, and forged if the study was altered.
  Decryptor unsealer(const StudyKey& key) const;

 private:
  Study() = default;
};

}  // namespace ibeet
