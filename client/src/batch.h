// The writer's unit of work: rows that one thread encrypts and then sends.
#pragma once

#include <mutex>

#include "ibeet/client/writer.h"
#include "ibeet/encryptor.h"
#include "table_rows.h"

namespace ibeet::client {

// What all batches of one writer share.
struct BatchFormat {
  std::vector<Column> columns;
  Params params;
  std::optional<TagKey> tag_key;
  bool is_inline;
  std::optional<WriterKey> writer_key;
  bool is_copy_allowed;
  std::vector<std::optional<ScopeId>> scopes;  // of each column's label

  EncryptOptions options_of(size_t column, Period period) const;
};

// What a writer keeps for one identity. The first thread that needs it does the lattice work, which keeps
// that off the caller's thread.
class Recipient {
 public:
  explicit Recipient(std::string_view identity) : identity_(identity) {}

  // The text form of the ciphertext. Safe from many threads.
  SecretText encrypt(const BatchFormat& format, BulkEncryptor& bulk, ByteView value,
                     const EncryptOptions& options);
  // Once, after `encrypt` in shared form. What stays is small, so that very many identities fit the cache.
  Capsule take_capsule();

  // Only the caller's thread touches this.
  bool is_in_a_batch = false;

 private:
  std::string identity_;
  std::mutex mutex_;
  std::optional<CapsuleKeys> keys_;
  std::optional<Capsule> capsule_;
  std::optional<Encryptor> inline_encryptor_;
};

// A writer reuses its batches, because fresh memory for each would cost more than the encryption.
class Batch {
 public:
  explicit Batch(const BatchFormat& format)
      : format_(&format), rows_(TableRows::make(format.is_copy_allowed)) {}

  void clear();
  // With a recipient for each cell to encrypt, in order.
  void add(std::span<const Cell> row, std::span<const std::shared_ptr<Recipient>> recipients, Period period);
  // About what it will send, and never much less than what it holds.
  size_t bytes() const { return bytes_; }
  Writer::Totals totals() const { return {periods_.size(), recipients_.size(), newcomers_.size()}; }

  // Once. It wipes the plaintexts.
  const TableRows& encrypt();
  // Once, after `encrypt`: those that no earlier batch uses.
  std::vector<Capsule> take_new_capsules();

 private:
  static constexpr size_t kNull = SIZE_MAX;

  const BatchFormat* format_;
  SecretBytes plaintexts_;
  std::vector<size_t> cell_sizes_;                      // row by row
  std::vector<std::shared_ptr<Recipient>> recipients_;  // one an encrypted value
  std::vector<Period> periods_;                         // one a row
  std::vector<Recipient*> newcomers_;
  std::unique_ptr<TableRows> rows_;
  size_t bytes_ = 0;
};

}  // namespace ibeet::client
