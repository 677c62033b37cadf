// Encrypts one value at a time, for your own INSERT or UPDATE:
//
//   const Ciphertext value = writer.encrypt(database, "alice", bytes_of("asthma"));
//   execute(transaction, "UPDATE visits SET diagnosis = $1 WHERE id = $2", value, id);
//
// It serves one thread, and may outlive transactions and connections.
#pragma once

#include "ibeet/client/database.h"
#include "ibeet/encryptor.h"

namespace ibeet::client {

struct ValueWriterOptions {
  // Without one it makes its own, so an identity gets a capsule for each ValueWriter.
  std::optional<WriterKey> writer_key = std::nullopt;
  bool encrypts_twice = false;  // else a value that is itself a ciphertext is refused
};

class ValueWriter {
 public:
  explicit ValueWriter(Params params, ValueWriterOptions options = {});
  ValueWriter(ValueWriter&&) noexcept;
  ValueWriter& operator=(ValueWriter&&) noexcept;
  ~ValueWriter();

  // A shared value. It costs a statement, which stores the capsule unless the database has it. Write the
  // value in the same transaction, and after a rollback encrypt it again.
  Ciphertext encrypt(const Database& database, std::string_view identity, ByteView value,
                     const EncryptOptions& options = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace ibeet::client
