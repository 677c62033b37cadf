// A TOML document in which everything knows its line. Only node.cpp sees the TOML library.
#pragma once

#include <string>
#include <vector>

#include "ibeet/error.h"

namespace ibeet::plan {

// Its message names the file and the line already.
class Mistake : public Error {
 public:
  Mistake(const std::string& file, size_t line, const std::string& cause,
          ErrorCode code = ErrorCode::invalid_argument)
      : Error(code, file + ", line " + std::to_string(line) + ": " + cause) {}
};

// For a message: in quotes, and short.
std::string quote(std::string_view name);

struct Node {
  enum class Kind { table, list, string, integer, decimal, boolean, date, time };

  // `file` must outlive the result.
  static Node parse(std::string_view document, const std::string& file);

  [[noreturn]] void refuse(const std::string& cause) const { throw Mistake(*file, line, cause); }
  // Refuses whatever else a table has.
  void allow_only(const std::vector<std::string_view>& keys) const;
  // Null if the table lacks it.
  const Node* find(std::string_view name) const;
  const std::vector<Node>& entries() const;

  // Each refuses a node of another kind.
  const std::string& string() const;
  const std::string& filled_string() const;
  size_t integer(size_t least, size_t most) const;
  bool boolean() const;
  // A list's items, or the node itself.
  std::vector<const Node*> one_or_more() const;
  const std::string& one_of(const std::vector<std::string_view>& choices) const;

  bool is_on(std::string_view name) const { return find(name) != nullptr && find(name)->boolean(); }

  Kind kind = Kind::table;
  std::string key;  // of a list's item, the list's
  const std::string* file = nullptr;
  size_t line = 1;
  std::string text;            // of all but a table and a list; canonical for a number
  std::vector<Node> children;  // in the document's order
};

}  // namespace ibeet::plan
