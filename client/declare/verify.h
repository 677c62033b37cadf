// Whether a party's own plan agrees with the database. Nothing of the plan ever comes from the server.
#pragma once

#include "ibeet/client/database.h"
#include "ibeet/error.h"
#include "ibeet/plan/plan.h"

namespace ibeet::declare {

// A party gives those that it has. An analyst needs only the tag key.
struct Keys {
  const TagKey* tag_key = nullptr;  // null: the tags are not keyed
  const Params* params = nullptr;
  const TagKey* shift_key = nullptr;
};

class Disagreement : public Error {
 public:
  enum class Kind {
    older_plan,  // the database has columns or values that the plan lacks
    unapplied,   // the plan has what the database lacks
    other,
  };

  Disagreement(Kind kind, size_t line, const std::string& message)
      : Error(ErrorCode::invalid_argument, message), kind_(kind), line_(line) {}
  Kind kind() const noexcept { return kind_; }
  size_t line() const noexcept { return line_; }  // of the plan

 private:
  Kind kind_;
  size_t line_;
};

// Throws if the extension is too old.
void require_declarations(const client::Database& database);

// Throws a Disagreement unless the table is declared as the plan says, and accepts these keys. The role needs
// SELECT or INSERT on it.
void verify(const client::Database& database, const plan::Table& table, const Keys& keys);

}  // namespace ibeet::declare
