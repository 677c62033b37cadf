// Follows a value back through a finished plan. trace_columns.cpp goes from node to node, and
// trace_expressions.cpp through one node's expressions.
#pragma once

#include "server/base/plan_tree.h"
#include "server/comparisons/flow.h"
#include "server/types/tag_notes.h"

namespace ibeet::pg {

// Empty unless the function is written in C, as ours and most of PostgreSQL's are.
std::string_view c_function_name(Oid function);

class Tracer {
 public:
  Tracer(const QueryDesc* query, const PlanNotes& notes);

  // Of an expression in a plan node, and of a node's output.
  Flow trace(Plan* plan, Node* expression);
  Flow column(Plan* plan, int number);
  // The tags that a call opened from the ciphertexts in its first argument.
  Flow opened_by(Plan* plan, FuncExpr* opener);

  // Not a cast of them to text or bytea, whose flow is that of the tags.
  bool has_tag_type(Node* expression);
  const Site& site(Node* expression) const;

 private:
  // Where a type holds tags (true) and ciphertexts (false).
  using Leaves = std::map<FieldPath, bool>;
  // What sets a parameter: an expression in a node, or else a node's output.
  struct Setter {
    Plan* plan;
    Node* expression;
    int column;
  };

  void find_setters(Plan* plan, Node* expression);
  Plan* subplan(int id) const;
  Flow output(Plan* plan, int number);
  Flow variable(Plan* plan, const Var* var);
  Flow scanned(Plan* plan, const Var* var);
  Flow function_column(FunctionScan* scan, int number);
  Flow table_column(const Var* var);
  Flow parameter(const Param* param);

  const Leaves& leaves_of(Oid type);
  Flow of_type(Oid type, const Origin& origin, const Source& source = {});
  Flow constant(Oid type, Datum value, bool is_null, bool is_folded);
  Flow follow(Plan* plan, Node* expression, Oid type);
  Flow result_of(Plan* plan, Node* call, Oid function, Oid type);
  Flow passed_through(Plan* plan, Node* expression, Oid type);

  const QueryDesc* query_;
  const PlanNotes& notes_;
  Oid tag_type_;
  Oid ciphertext_type_;
  std::map<Oid, Leaves> leaves_;
  std::map<Index, Index> parents_;
  std::multimap<int, Setter> setters_;
  std::map<int, Plan*> recursions_;        // by the parameter that names the work table
  std::map<const Node*, Node*> subjects_;  // the x of CASE x WHEN, by the nodes that stand for it
  std::map<std::pair<Plan*, int>, Flow> columns_;
  std::map<int, Flow> parameters_;
};

}  // namespace ibeet::pg
