// A column's rows cannot show what an open transaction is adding. So each writer says it in the key of a
// shared advisory lock, which every role can see, nobody waits for, and the transaction's end removes.
#pragma once

#include "ibeet/client/column_check.h"

namespace ibeet::client {

struct Claim {
  std::string column;
  EncryptOptions options;
};

// What a claim shows to others.
struct Claimed {
  ValueDescription values;
  uint32_t scope_digest;  // 0 for no label

  // A digest is short, so one other scope in 4,095 passes too.
  bool has_scope_of(const std::optional<Label>& label) const;
};

struct Clash {
  std::string column;
  Mismatch mismatch;
};

// Claims the columns, unless the values would be a mismatch once another writer has committed. Of two that
// clash, one succeeds. From then on, whatever is added unlike the claims is in the table or has seen them.
std::optional<Clash> claim_columns(const Database& database, const TableName& table,
                                   std::span<const Claim> claims, bool allows_mixed);
// For a message: column "dx" is being written by ...
std::string describe(const Clash& clash);

// What other transactions are writing to the column, also through a parent or a partition of the table.
std::vector<Claimed> claims_on(const Database& database, const TableName& table, const std::string& column);

}  // namespace ibeet::client
