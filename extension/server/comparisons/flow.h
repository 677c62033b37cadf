// Where the tags in a value come from.
#pragma once

#include "server/columns/stored_values.h"
#include "server/types/tag_keys.h"

namespace ibeet::pg {

struct Origin {
  enum Kind {
    opened,      // from a ciphertext, by this plan
    given,       // a constant, a parameter or ibeet_tag_of. All of them are one origin.
    stored,      // read from a table, and so of unknown key
    returned,    // by a function that is not ours or PostgreSQL's
    ciphertext,  // no tag yet
  };

  Kind kind;
  // A column, if there is one. Its table's place in the range table is that of the topmost parent.
  Index table = 0;
  std::string column{};

  auto operator<=>(const Origin&) const = default;  // NOLINT(modernize-use-nullptr): its 0 is no pointer
};

struct Source {
  TagKeys keys{};
  bool is_of_known_value = false;
  std::set<EncryptedColumn> scanned{};  // the column in each partition that the executor opened

  void add(const Source& other) {
    keys.add(other.keys);
    is_of_known_value |= other.is_of_known_value;
    scanned.insert(other.scanned.begin(), other.scanned.end());
  }
};

// One side of a comparison.
using Side = std::map<Origin, Source>;

inline void add_to(Side& side, const Side& more) {
  for (const auto& [origin, source] : more) side[origin].add(source);
}

TagKeys keys_of(const Side& side);
bool has(const Side& side, Origin::Kind kind);
// Whether its tags may be under keys that were not noted.
bool has_unknown_keys(const Side& side);
// For a message: column dx of table visits (tag key id 7)
std::string describe(const Side& side);

// The numbers of the fields that lead into a row. An array counts as its elements.
using FieldPath = std::vector<int>;
// Empty for a value that holds no tags.
using Flow = std::map<FieldPath, Side>;

inline void add_to(Flow& flow, const Flow& more) {
  for (const auto& [path, side] : more) add_to(flow[path], side);
}

inline void add_as_field(Flow& row, int number, const Flow& field) {
  for (const auto& [inner, side] : field) {
    FieldPath path{number};
    for (const int step : inner) path.push_back(step);
    add_to(row[path], side);
  }
}

inline Flow field_of(const Flow& row, int number) {
  Flow field;
  for (const auto& [path, side] : row) {
    if (!path.empty() && path.front() == number) field[FieldPath(path.begin() + 1, path.end())] = side;
  }
  return field;
}

}  // namespace ibeet::pg
