// In a declared table, a value that gets a new owner takes its whole row along, in one update.
#pragma once

#include "rotation_declaration.h"
#include "rotation_judge.h"

namespace ibeet::client {

class RowMover {
 public:
  // The declaration must outlive it.
  RowMover(const RotatedDeclaration& declaration, const Rotation& rotation,
           const std::vector<SecretKey>& keys);

  // Completes the verdict on a value whose row must move, or replaces it by an obstacle to that.
  void judge(const Database& database, const StoredValue& value, Verdict& verdict);

 private:
  struct Judge {
    Judge(Rotation companions_rotation, const std::vector<SecretKey>& keys)
        : rotation(std::move(companions_rotation)), judge(keys, rotation) {}

    Rotation rotation;
    RotationJudge judge;
  };

  const RotatedDeclaration* declaration_;
  std::map<std::string, Judge> by_suffix_;
  std::vector<RotationJudge*> by_column_;
};

}  // namespace ibeet::client
