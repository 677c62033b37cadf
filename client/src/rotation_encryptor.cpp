#include "rotation_encryptor.h"

#include <algorithm>

namespace ibeet::client {

Ciphertext Reencryptor::encrypt(CiphertextView old, const Pending& pending, UsedCapsules& used) {
  // The least width that gives the same padded size.
  const EncryptOptions options{pending.tag_key, std::max(pending.plaintext.size(), old.padded_size() - 32),
                               old.type(), pending.tag_key != nullptr ? old.bucket_bits() : 0, pending.label};
  const RecipientId recipient = pending.params->recipient(pending.identity);

  if (old.is_inline() && !rotation_->repacks && !rotation_->label) {
    const Encryptor* encryptor = encryptors_.find(recipient);
    if (encryptor == nullptr)
      encryptor = &encryptors_.put(recipient, Encryptor(*pending.params, pending.identity));
    return encryptor->encrypt(pending.plaintext, options);
  }
  const CapsuleWriter* writer = writers_.find(recipient);
  const size_t size = capsule_size(pending.params->suite());
  if (writer == nullptr) {
    const Encryptor destination(*pending.params, recipient);
    writer = &writers_.put(recipient, capsule_for(*rotation_, *pending.key, destination), size);
  }
  if (used.ids.insert(writer->keys().id()).second) {
    used.capsules.push_back(writer->capsule());
    used.bytes += size;
  }
  return writer->encrypt(pending.plaintext, options);
}

}  // namespace ibeet::client
