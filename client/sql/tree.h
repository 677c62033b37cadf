// What PostgreSQL's parser makes of SQL text. Only tree.cpp knows libpg_query, and how its releases differ.
#pragma once

#include "ibeet/sql/rewriter.h"

namespace ibeet::sql {

// A node, a list or a scalar, under the names of PostgreSQL's parsenodes.h. The parser leaves out what is
// zero, false or empty, and so an absent field reads as that.
struct Node {
  const Node& operator[](std::string_view field) const;
  explicit operator bool() const { return is_present; }
  bool is(std::string_view wanted) const { return type == wanted; }
  bool is_true() const { return text == "true"; }
  // Of a list of String nodes, such as a qualified name.
  std::vector<std::string> names() const;
  // Visits this and all below it, parents first.
  void walk(const std::function<void(const Node&)>& visit) const;

  bool is_present = false;
  std::string name;  // of the field that holds it
  std::string type;  // "SelectStmt". Empty where the field can have only one type.
  std::string text;  // of a scalar or an enum, and of a String, Integer, Float or Boolean node
  std::vector<Node> fields;
  std::vector<Node> items;  // of a list, or a List node
  int location = -1;        // in bytes: the least of its own and those below it
};

struct ParsedStatement {
  Node root;
  size_t offset;  // of its text, in bytes
  size_t size;
};

// Throws a Refusal for a syntax error, for what is not UTF-8, and for a statement that is too long or too
// deeply nested. It needs 8 MiB of stack.
std::vector<ParsedStatement> parse(std::string_view sql);

// Of text that `parse` took. Each character of a comment becomes a space.
std::string without_comments(std::string_view sql);

// Any JSON text, with its objects' members as fields. Throws a Refusal if it is none.
Node read_json(std::string_view json);

// As Refusal::position counts.
size_t position_of(std::string_view sql, int location);

}  // namespace ibeet::sql
