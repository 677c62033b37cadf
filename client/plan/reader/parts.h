// The readers of a plan's parts.
#pragma once

#include "ibeet/plan/plan.h"
#include "plan/reader/node.h"

namespace ibeet::plan {

// What the parts of one plan share.
struct Context {
  std::filesystem::path path_of(const Node& node) const { return path.parent_path() / node.filled_string(); }

  std::filesystem::path path;
  FileReader read_file;
  size_t declared_values = 0;
};

// As a header is spelled, and short enough for PostgreSQL.
std::string read_name(const Node& where, std::string_view name);
std::string read_source(const Node& node);
std::string read_scope(const Node& where, const std::string& name);
std::vector<std::string> read_strings(const Node* node);

Table read_table(const Node& node, const KeyPaths& keys, Context& context);
FileSettings read_file_settings(const Node& node);
// `defaults` has what the table says of all its columns. The scope is left to the table.
Column read_column(const Node& node, const Column& defaults, bool is_owner, Context& context);
// Fills `edges`, `map` and `values`.
void read_values(const Node& node, Column& column, Context& context);
// Of a column whose type and derivation are known.
std::vector<Value> read_range(const Node& range, const Node* step, const Column& column);
// The canonical text of a value in the plan itself.
std::string read_literal(const Node& node, const std::string& type);

}  // namespace ibeet::plan
