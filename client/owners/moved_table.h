// One owner's rows in one of a plan's tables, and what they become under her new identity: what a writer
// would have stored for that.
#pragma once

#include "owners/move.h"
#include "src/declaration.h"
#include "src/rotation_encryptor.h"

namespace ibeet::owners {

// Decrypts her values, and encrypts them to the new identity, under the same authority and scope.
class ValueMover {
 public:
  // The move must outlive it.
  explicit ValueMover(const Move& move);

  SecretBytes decrypt(const client::Database& database, CiphertextView old);
  // A labelled value gets the period, if there is one.
  Ciphertext encrypt(const client::Database& database, CiphertextView old, SecretBytes plaintext,
                     std::optional<Period> period);
  const std::vector<Capsule>& capsules() const { return used_.capsules; }

 private:
  const Move* move_;
  client::Reader reader_;
  std::map<AuthorityId, Params> params_;
  client::Rotation rotation_;
  client::Reencryptor reencryptor_{rotation_};
  client::UsedCapsules used_;
};

struct TableUpdate {
  std::string sql;  // an UPDATE, unless there are no rows
  uint64_t rows = 0;
  uint64_t values = 0;
};

class MovedTable {
 public:
  // Refuses a plan that does not agree with the table. It and the move must outlive this.
  MovedTable(const client::Database& database, const plan::Table& table, const Move& move);

  // From each recipient that her values can have here, to its successor.
  const std::map<std::string, std::string>& successors() const { return successors_; }
  bool has_rows_of_new_identity() const;
  // Keeps her rows from changing, and from being referred to by new rows.
  void lock() const;
  // Adds to the statement's parameters.
  TableUpdate update(ValueMover& mover, std::vector<std::string>& parameters) const;
  // Whether all its rows are hers, so that its declaration names her.
  bool is_all_hers() const { return declared_.table.all("identities") == client::Texts{move_->identity}; }
  void declare_identities(const client::Texts& identities) const;

 private:
  using Cells = std::vector<std::optional<std::string>>;

  pqxx::result select(const std::string& list, bool is_of_new_identity, const std::string& ending) const;
  bool names_owner(const plan::Column& column) const;
  std::string moved_text(const plan::Column& column, std::string_view text) const;
  void move_row(Cells& cells, ValueMover& mover) const;

  const client::Database* database_;
  const plan::Table* table_;
  const Move* move_;
  client::Declaration declared_;
  std::map<std::string, std::string> successors_;
  std::vector<const plan::Column*> changing_;  // the period's comes first
  int weeks_ = 0;                              // by which her dates go further back
};

}  // namespace ibeet::owners
