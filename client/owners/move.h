// Gives an owner a new identity in all of a plan's tables, and bars the old one, in one transaction.
#pragma once

#include "ibeet/plan/plan.h"
#include "ibeet/writer_key.h"
#include "owners/erasure.h"

namespace ibeet::owners {

struct Move {
  std::string identity;
  std::string new_identity;
  std::vector<SecretKey> keys;  // of the identity, and of its scopes
  std::optional<TagKey> tag_key;
  std::optional<TagKey> shift_key;
  std::optional<WriterKey> writer_key;
  bool merges_owners = false;  // lets the new identity have rows already
  bool is_dry = false;
  std::chrono::milliseconds patience{};
};

struct MoveReport {
  std::map<std::string, uint64_t> rows;  // by table
  uint64_t values = 0;
  uint64_t consents = 0;
  std::vector<std::string> renamed_tables;  // those whose plan must now name the new identity
  Findings left;                            // under the old identity
  bool is_busy = false;                     // locks or writers outlasted its patience
};

MoveReport move_owner(pqxx::connection& connection, const plan::Plan& plan, const Move& move);

}  // namespace ibeet::owners
