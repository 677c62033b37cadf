// A ciphertext column, addressed by physical position. That needs no primary key, and reaches all partitions
// through their parent, with the parent's privileges, row security and triggers. The server then plans each
// statement for every partition, so each statement takes rows from all of them.
#pragma once

#include "rotation_declaration.h"

namespace ibeet::client {

// The same pages of every partition.
struct Stripe {
  size_t first_page;
  size_t end_page;
};

struct Place {
  std::string table_oid;
  std::string ctid;
};

// Rows of one stripe, in the order of their ctids, and small enough for one statement.
using RowSet = std::vector<Place>;

struct StoredValue {
  Place place;
  Ciphertext ciphertext;
  std::optional<std::string> identity;  // from the identity column
  std::optional<std::string> year;      // from the period column

  // Only where rows move. The companions are by their columns' places, without those that are NULL.
  std::optional<std::string> owner = std::nullopt;
  std::map<size_t, Ciphertext> companions = {};
};

struct Replacement {
  const StoredValue* old;
  Ciphertext fresh;
  std::optional<std::string> new_owner = std::nullopt;
  std::map<size_t, Ciphertext> companions = {};
};

class StoredColumn {
 public:
  // Refuses a table or column that cannot be rotated in full.
  StoredColumn(const Database& database, const Rotation& rotation, const RotatedDeclaration& declaration);

  // Keeps rows from being moved by VACUUM FULL or CLUSTER. It takes no snapshot.
  void pin(pqxx::transaction_base& transaction) const;

  // They cover the table as it is now.
  std::vector<Stripe> stripes(const Database& database) const;
  // Its rows that are not NULL.
  std::vector<RowSet> list(const Database& database, Stripe stripe) const;
  // Whatever is at these places now, in their order.
  std::vector<StoredValue> read(const Database& database, const RowSet& rows) const;
  // Replaces the values that are still what was read and whose rows nobody has locked, and counts them. It
  // never waits for a row, so it cannot deadlock with a writer. They come in the order of `read`.
  size_t replace(const Database& database, std::span<const Replacement> replacements) const;

 private:
  pqxx::result select(const Database& database, const RowSet& rows, std::string_view ending) const;

  std::string table_;  // all are SQL text
  std::string column_;
  std::string identity_ = "NULL";
  std::string year_ = "NULL";
  // Where rows move: the owner column and then the companions, as lists to select and to assign.
  std::string row_;
  std::string row_assignments_;
};

}  // namespace ibeet::client
