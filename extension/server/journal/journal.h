// The table ibeet_data.journal. Rows are only ever added, and each key has a random part, so writing one
// waits for nobody.
//
// Only the order of one owner's entries for one role matters. An entry's ordinal is the time in microseconds,
// or just after her last entry if the clock has gone back. So it tells nothing of anybody else's.
//
// Transactions overlap, so the order alone cannot say whether a grant or a withdrawal won. Their entries hold
// the very dates by which the tables of consents decide that.
#pragma once

#include "glue/tables.h"

namespace ibeet::pg {

// grantee, recipient, ordinal, id. The first two are empty where an entry has none.
inline constexpr Index kJournal{"journal", "journal_pkey"};
inline constexpr NameData kNoRole{};
inline constexpr ByteView kNoOwner{};

// What it holds is in the memory context in which it was made.
class Entry {
 public:
  // In the table's order.
  enum Column {
    kOrdinal,
    kHappenedAt,
    kEvent,
    kDoneBy,
    kGrantee,
    kRecipient,
    kKind,
    kGiver,
    kConsentId,
    kScopes,
    kScopeIds,
    kYears,
    kValidUntil,
    kSignedOn,
    kIsStanding,
    kCapsuleId,
    kNonce,
    kIsVouched,
    kAuthority,
    kOutranks,
    kOvertakes,
    kId,
    kColumns
  };

  // With no time and no place in the order.
  Entry(std::string_view event, const NameData& grantee, ByteView recipient);
  // It is good during the row's visit.
  explicit Entry(const Row& row);

  // Makes it the acting role's, and puts it after all that came before. It is of now, unless it has a time.
  Entry& stamp();

  std::optional<Datum>& operator[](Column column) { return fields_.at(column); }
  void set(Column column, ByteView bytes) { fields_.at(column) = make_varlena(bytes); }
  void set(Column column, const NameData& name);

  void add_to(const ResultRows& result) const;

 private:
  friend void append(std::span<Entry> entries);

  std::array<std::optional<Datum>, kColumns> fields_;
};

// Until the extension is updated, it does nothing.
void append(std::span<Entry> entries);
inline void append(Entry& entry) { append({&entry, 1}); }

}  // namespace ibeet::pg
