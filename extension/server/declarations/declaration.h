// What a table accepts. docs/declarations.md is the reference for the fields.
#pragma once

#include "server/declarations/fields.h"
#include "server/types/tag_keys.h"

namespace ibeet::pg {

// Each set has more than one member only while the column is being rotated.
struct DeclaredColumn {
  std::string name;
  AttrNumber number = InvalidAttrNumber;
  std::set<KeyMark> tag_keys;
  std::set<ValueType> types;
  std::set<std::optional<ScopeId>> scopes;
  std::set<std::string> identity_suffixes;  // UTF-8: "" or "/SCOPE"
  unsigned bucket_bits = 0;
};

struct OwnerColumn {
  bool operator==(const OwnerColumn&) const = default;

  AttrNumber number;
  Oid base_type;
};

struct Declaration {
  // Finds the columns by their names. Throws if the text is malformed, or does not fit the table.
  Declaration(const DeclarationText& written, Oid table);

  // Null unless it is declared and encrypted.
  const DeclaredColumn* column(AttrNumber number) const;
  // Whether every row that the other accepts is sure to pass.
  bool includes(const Declaration& other) const;

  std::set<AuthorityId> authorities;
  // At most one of these two. With neither, the server cannot tell whose a row is.
  std::optional<OwnerColumn> owner;
  std::set<std::string> identities;
  std::vector<DeclaredColumn> encrypted;
};

}  // namespace ibeet::pg
