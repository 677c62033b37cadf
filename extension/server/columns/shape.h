// Where the ciphertexts are in a value of some type.
#pragma once

#include "glue/datum.h"

namespace ibeet::pg {

// Empty for NULL.
struct TypedValue {
  Oid type;
  std::optional<Datum> value;
};

class Shape {
 public:
  using Known = std::map<Oid, std::shared_ptr<const Shape>>;
  using Test = std::function<bool(Datum ciphertext)>;

  // Null if it can hold none.
  static std::shared_ptr<const Shape> of(Oid type, Known& known);

  // Those in a range are out of reach.
  bool has_range() const { return has_range_; }

  // It stops at the first that fails.
  bool all_of(Datum value, const Test& test) const;
  // The value, with NULL for each ciphertext that passes the test. No domain is checked: it adds each part
  // that it has changed to `changed`, and last the whole.
  std::optional<Datum> without(TypedValue whole, const Test& test, std::vector<TypedValue>& changed) const;

 private:
  struct Part {
    AttrNumber field;  // 0 for an array's elements
    Oid type;
    std::shared_ptr<const Shape> shape;
  };

  Datum array_without(Datum value, const Test& test, std::vector<TypedValue>& changed) const;
  Datum row_without(Datum value, const Test& test, std::vector<TypedValue>& changed) const;

  bool is_array_ = false;
  bool has_range_ = false;
  std::vector<Part> parts_;  // none for a ciphertext itself
};

}  // namespace ibeet::pg
