// A declared table accepts both the old and the new kind of value from a rotation's first change, and only
// the new kind once its rows allow that. Like the values, the declaration itself shows how far that has come.
#pragma once

#include "declaration.h"
#include "ibeet/client/rotation.h"

namespace ibeet::client {

// It does nothing unless the column is declared.
class RotatedDeclaration {
 public:
  // The rotation must outlive it.
  RotatedDeclaration(const Database& database, const Rotation& rotation, std::span<const SecretKey> keys);

  // A value cannot get a new owner unless its row does, with these other columns.
  bool moves_rows() const { return !owner_column_.empty(); }
  const std::string& owner_column() const { return owner_column_; }
  const std::vector<Fields>& companions() const { return companions_; }
  bool shifts_dates() const { return declared_ && !declared_->table.all("plan_shift_key").empty(); }
  bool has_owner_column() const { return declared_ && !declared_->owner().empty(); }
  bool has_several_owners() const { return declared_ && declared_->table.all("identities").empty(); }
  // Where rows move.
  Texts stored_owners(const Database& database) const;
  // Of a value's new identity.
  std::string owner_in(const std::string& identity) const;

  // Each waits for the table's writers, so give it a transaction of its own.
  void widen(const Database& database) const;
  void settle(const Database& database) const;

 private:
  // One field of the table, or of a column, as it is to end.
  struct Goal {
    std::string column;
    std::string key;
    std::string text;
  };

  void set_goals();
  void refuse_shared_scope(const Database& database, const Fields& column) const;
  Declaration widened(Declaration declaration) const;
  void change(const Database& database, const std::function<Declaration(const Declaration&)>& changed) const;

  const Rotation* rotation_;
  std::string table_;  // SQL text: the partitioned table, if the rotation names a partition
  std::optional<Declaration> declared_;
  std::string owner_column_;
  std::vector<Fields> companions_;
  std::string suffix_;
  std::vector<Goal> goals_;
  Texts old_authorities_;
};

}  // namespace ibeet::client
