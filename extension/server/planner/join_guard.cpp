// A join of columns under different tag keys would find no pair, and look like an answer.
#include "server/base/roles.h"
#include "server/columns/stored_values.h"
#include "server/planner/planned_column.h"
#include "server/types/tag_keys.h"

namespace ibeet::pg {
namespace {

// The columns whose tags an expression opens, if it is as plain as ibeet_granted_tag(column).
std::vector<EncryptedColumn> opened_columns(PlannerInfo* query, Node* expression) {
  const std::optional<PlannedColumn> column = first_argument_as_column(query, expression);
  if (!column) return {};
  const std::string_view function = call([expression] {
    const char* name = get_func_name(castNode(FuncExpr, expression)->funcid);
    return name != nullptr ? name : "";
  });
  if (function != "ibeet_granted_tag" && function != "ibeet_hash_tag" && function != "ibeet_try_hash_tag")
    return {};
  const char* name = call([&column] { return get_attname(column->table, column->number, false); });
  // An error would tell of a table that the role may not read.
  return may(column->table, name, ACL_SELECT) ? columns_under(column->table, name)
                                              : std::vector<EncryptedColumn>();
}

// A sample nearly always settles it. Before an error, every value is looked at.
bool may_meet(std::span<const EncryptedColumn> left, std::span<const EncryptedColumn> right) {
  std::array<TagKeys, 2> keys;
  for (const auto read : {sample_column, scan_column}) {
    for (size_t side = 0; side < 2; ++side) {
      for (const EncryptedColumn& column : side == 0 ? left : right) {
        read(column, GetActiveSnapshot(), [&](CiphertextHead head) {
          keys[side].add(head);
          return true;
        });
        if (side == 1 && keys[1].at_least() != 0 && keys[0].may_meet(keys[1])) return true;
      }
    }
    if (keys[0].may_meet(keys[1])) return true;
  }
  return false;
}

}  // namespace

IBEET_FUNCTION(ibeet_tag_eq_support) {
  auto* node = reinterpret_cast<Node*>(PG_GETARG_POINTER(0));
  if (!IsA(node, SupportRequestSimplify)) PG_RETURN_POINTER(nullptr);
  const auto* request = castNode(SupportRequestSimplify, node);
  if (request->root == nullptr || request->root->parse == nullptr || !ActiveSnapshotSet())
    PG_RETURN_POINTER(nullptr);
  // What comes later is a table's constraint, whose columns do not name their place in the query.
  if (request->root->simple_rel_array != nullptr) PG_RETURN_POINTER(nullptr);
  const auto right = opened_columns(request->root, static_cast<Node*>(lsecond(request->fcall->args)));
  if (right.empty()) PG_RETURN_POINTER(nullptr);
  const auto left = opened_columns(request->root, static_cast<Node*>(linitial(request->fcall->args)));
  if (left.empty() || may_meet(left, right)) PG_RETURN_POINTER(nullptr);
  throw SqlError{kWrongKeyState,
                 describe_column(left.front()) + " and " + describe_column(right.front()) +
                     " are under different tag keys, so none of their values can be equal",
                 "\"ibeet rotate --new-tag-key\" brings a column under another."};
}

}  // namespace ibeet::pg
