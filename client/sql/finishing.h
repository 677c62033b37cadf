// What is left for the client to do with the server's rows.
#pragma once

#include "sql/domain.h"
#include "sql/knowledge.h"

namespace ibeet::sql {

// Of an encrypted expression, from the tags and counts that ibeet_count_tags gives.
struct Summary {
  enum class Kind { min, max, sum, avg };

  bool is_arithmetic() const { return kind == Kind::sum || kind == Kind::avg; }
  bool operator==(const Summary&) const = default;

  Kind kind;
  bool is_distinct = false;
  std::optional<int> places = std::nullopt;  // to round to
};

struct Finishing {
  // One of the server's columns. Without a domain it is passed on.
  struct Source {
    std::shared_ptr<const Domain> domain;
    std::optional<Summary> summary;
    size_t position = 0;  // in the statement
  };

  // A source without a domain holds the row's rank.
  struct SortKey {
    size_t source;
    bool is_descending = false;
    bool has_nulls_first = false;
  };

  std::shared_ptr<Knowledge> knowledge;
  std::vector<Source> sources;
  // The constants that columns without declared values were tested for. Only these can be shown of them.
  std::map<ValueType, std::unordered_map<Tag, std::string, TagHash>> sought;
  size_t shown = 0;  // the first of them

  // If this is empty, the server sorts and limits.
  std::vector<SortKey> order;
  uint64_t offset = 0;
  std::optional<uint64_t> limit;
  bool keeps_ties = false;
};

}  // namespace ibeet::sql
