// The one rule for a row, which both the guard and the search of stored rows apply.
#pragma once

#include "server/declarations/declaration.h"

namespace ibeet::pg {

enum class Fault { tag_key, type, scope, capsule, no_owner, scoped_identity, owner, barred };

// As ibeet_faults names it.
std::string_view name_of(Fault fault);
// Completes "a value that ...".
std::string_view description_of(Fault fault);

// By the session's own word.
bool is_restoring();

class RowJudge {
 public:
  explicit RowJudge(Declaration declaration) : declaration_(std::move(declaration)) {}

  using Report = std::function<void(const DeclaredColumn&, Fault, CiphertextHead)>;
  // Reports each value's first fault. With the row's `old` version, it skips what an update left alone.
  void judge(TupleTableSlot* row, TupleTableSlot* old, const Report& report);

 private:
  // In UTF-8. Empty for NULL.
  std::optional<std::string_view> owner_in(TupleTableSlot* row) const;
  std::optional<Fault> fault_of(const DeclaredColumn& column, Datum value, CiphertextHead head,
                                std::optional<std::string_view> owner);
  bool is_for(const RecipientId& recipient, std::string_view owner, std::string_view suffix);

  Declaration declaration_;
  // The last pair that matched: a row's values, and often the next rows', have one identity.
  std::string identity_;
  std::optional<RecipientId> recipient_;
};

}  // namespace ibeet::pg
