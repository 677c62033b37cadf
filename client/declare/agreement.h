// How a plan's table is declared, and what may never differ between the two. For both verifying and applying.
#pragma once

#include "declare/verify.h"
#include "src/digest_key.h"

namespace ibeet::declare {

using client::Declaration;
using client::DigestKey;
using client::Fields;
using client::Texts;

inline constexpr size_t kItemDigestSize = 16;  // in hex digits

[[noreturn]] void refuse(const plan::Table& table, const std::string& cause,
                         Disagreement::Kind kind = Disagreement::Kind::other);
[[noreturn]] void refuse(const plan::Table& table, const plan::Column& column, const std::string& cause,
                         Disagreement::Kind kind = Disagreement::Kind::other);

[[noreturn]] void refuse_undeclared(const plan::Table& table, bool exists);

inline constexpr const char* kNeedsUpdate =
    "plans need release 1.2 of the extension; as a superuser, run ALTER EXTENSION ibeet UPDATE";

// A column's place in its declaration sets its digests apart from those of the others.
struct ColumnDigests {
  // One for each declared value and each entry of a map, in the order of the digests, with nothing between.
  std::string of_items(const plan::Column& column) const;
  std::string of_list(std::string_view items) const;
  std::string of_meaning(const plan::Column& column) const;

  const DigestKey* key;
  size_t place;
};

// The column as it is declared when it has no past.
Fields fields_of(const plan::Table& table, const plan::Column& column, const TagKey* tag_key,
                 const ColumnDigests& digests);

// Refuses a wrong tag key or shift key, and a plan that lacks a declared column.
DigestKey open_declaration(const plan::Table& table, const Declaration& declared, const Keys& keys);

// Refuses if the stored values of the column, or consents to them, would mean something else by the plan.
void require_same_meaning(const plan::Table& table, const plan::Column& column, const Fields& planned,
                          const Fields& declared);

// How many values and entries it declares. Without a list it may hold anything, which is more than any list.
size_t size_of_list(const Fields& column);

// All that `verify` checks of a declaration.
void require_agreement(const plan::Table& table, const Declaration& declared, const Keys& keys);

}  // namespace ibeet::declare
