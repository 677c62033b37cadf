// What an encrypted expression may hold, as far as the plan and the statement tell.
#pragma once

#include "ibeet/sql/rewriter.h"

namespace ibeet::sql {

struct Domain {
  struct Origin {
    const plan::Table* table;
    const plan::Column* column;
  };

  // All its origins have this one's type.
  const plan::Column& model() const { return *origins.front().column; }
  // For messages: "visits.dx".
  std::string name() const;
  Type type() const;
  bool is_like(const Domain& other) const;
  // Null if all its values are known.
  const Origin* unlisted_origin() const;
  // Each value that is known. Some may come twice.
  void for_each_value(const std::function<void(std::string_view)>& visit) const;
  void add(const Domain& other);

  std::vector<Origin> origins;
  std::vector<std::string> constants;  // canonical, and in order
  bool has_own_numbers = false;        // a constant is among its results, and may be no whole number
};

std::shared_ptr<const Domain> united(Domain domain, const Domain& other);

std::string name_of(const Domain::Origin& origin);
// To end a hint: the table's other encrypted columns from the same source that have fewer declared values.
std::string coarser_columns(const Domain::Origin& origin);

}  // namespace ibeet::sql
