// Finds the ciphertexts that a database stores, and reads their public heads. It checks no privilege and runs
// no code of any user's.
#pragma once

#include "glue/datum.h"

namespace ibeet::pg {

// Its type is ibeet_ciphertext, or an array, a domain or a composite that holds one at any depth.
struct EncryptedColumn {
  Oid table;
  AttrNumber number;
  bool is_readable;  // not in a foreign table, in another session's temporary one, or inside a range

  auto operator<=>(const EncryptedColumn&) const =
      default;  // NOLINT(modernize-use-nullptr): its 0 is no pointer
};

// Of all tables that have rows of their own.
std::vector<EncryptedColumn> encrypted_columns();
// The same, with the readable ones locked. It goes on until the list holds still, since values could move
// from a table that is dropped into one that is new.
std::vector<EncryptedColumn> locked_columns();
// Whether another transaction has made one, or may have, that the list cannot show yet.
bool is_encrypted_column_being_made();
// The readable ones of that name in a table and in its partitions or children. It locks them.
std::vector<EncryptedColumn> columns_under(Oid table, const char* name);

// False ends the scan. The head lasts for the call.
using HeadVisitor = std::function<bool(CiphertextHead)>;

// The table must be locked.
void scan_column(const EncryptedColumn& column, Snapshot snapshot, const HeadVisitor& visit);
// The first and the last few values, which are the oldest and the newest unless rows have been deleted.
void sample_column(const EncryptedColumn& column, Snapshot snapshot, const HeadVisitor& visit);

// For a message: column "dx" of table visits
std::string describe_column(const EncryptedColumn& column);

// Superusers and the database's owner.
void require_administrator(const char* function);

}  // namespace ibeet::pg
