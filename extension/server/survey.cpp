// What the values of a column have in common, as far as it shows without any key: for "ibeet load", "ibeet
// check", and the planner.
#include "glue/bounded_cache.h"
#include "glue/tables.h"
#include "server/module.h"
#include "server/sealing.h"
#include "server/stored_values.h"

namespace ibeet::pg {
namespace {

struct Description {
  explicit Description(CiphertextHead head)
      : is_keyed(head.has_keyed_tag()),
        tag_key_id(head.tag_key_id()),
        type(head.type()),
        bucket_bits(head.bucket_bits()) {}
  auto operator<=>(const Description&) const = default;  // NOLINT(modernize-use-nullptr): its 0 is no pointer

  template <class Use>
  auto as_fields(const Use& use) const {
    return use({BoolGetDatum(is_keyed), tag_key_id ? std::optional(Int32GetDatum(*tag_key_id)) : std::nullopt,
                type != ValueType::unknown ? std::optional(make_varlena(bytes_of(value_type_name(type))))
                                           : std::nullopt,
                Int32GetDatum(static_cast<int32>(bucket_bits))});
  }

  bool is_keyed;
  std::optional<TagKeyId> tag_key_id;
  ValueType type;
  unsigned bucket_bits;
};

using Fields = std::initializer_list<std::optional<Datum>>;

// The tag keys that some values are under. Going without is one of them.
class TagKeys {
 public:
  void add(CiphertextHead head) {
    if (const std::optional<TagKeyId> id = head.tag_key_id()) {
      named_.insert(*id);
    } else {
      (head.has_keyed_tag() ? has_unnamed_ : has_none_) = true;
    }
  }

  size_t at_least() const {
    return (has_none_ ? 1 : 0) + std::max<size_t>(named_.size(), has_unnamed_ ? 1 : 0);
  }

  bool may_meet(const TagKeys& other) const {
    if (at_least() == 0 || other.at_least() == 0 || (has_none_ && other.has_none_)) return true;
    if ((has_unnamed_ && other.has_keyed()) || (other.has_unnamed_ && has_keyed())) return true;
    return std::ranges::any_of(named_, [&other](TagKeyId id) { return other.named_.contains(id); });
  }

 private:
  bool has_keyed() const { return has_unnamed_ || !named_.empty(); }

  std::set<TagKeyId> named_;
  bool has_unnamed_ = false;  // release 1.0 wrote them
  bool has_none_ = false;
};

bool may(Oid table, const char* column, AclMode privileges) {
  return call([&] {
    const AttrNumber number = get_attnum(table, column);
    return pg_class_aclcheck(table, GetUserId(), privileges) == ACLCHECK_OK ||
           (number > 0 && pg_attribute_aclcheck(table, number, GetUserId(), privileges) == ACLCHECK_OK);
  });
}

// The columns whose tags an expression opens, if it is as plain as ibeet_granted_tag(column).
std::vector<EncryptedColumn> opened_columns(PlannerInfo* query, Node* expression) {
  if (!IsA(expression, FuncExpr)) return {};
  const auto* opening = castNode(FuncExpr, expression);
  const std::string_view function = call([opening] {
    const char* name = get_func_name(opening->funcid);
    return name != nullptr ? name : "";
  });
  if (function != "ibeet_granted_tag" && function != "ibeet_hash_tag" && function != "ibeet_try_hash_tag")
    return {};
  auto* value = static_cast<Node*>(opening->args != nullptr ? linitial(opening->args) : nullptr);
  if (value != nullptr && IsA(value, RelabelType))
    value = reinterpret_cast<Node*>(castNode(RelabelType, value)->arg);
  if (value == nullptr || !IsA(value, Var)) return {};
  const auto* column = castNode(Var, value);
  if (column->varlevelsup != 0 || column->varattno <= 0 || column->varno < 1 ||
      column->varno > list_length(query->parse->rtable)) {
    return {};
  }
  const RangeTblEntry* source = rt_fetch(column->varno, query->parse->rtable);
  if (source->rtekind != RTE_RELATION) return {};
  const char* name = call([&] { return get_attname(source->relid, column->varattno, false); });
  // An error would tell of a table that the role may not read.
  return may(source->relid, name, ACL_SELECT) ? columns_under(source->relid, name)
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

IBEET_FUNCTION(ibeet_describe) {
  return Description(ciphertext_of(PG_GETARG_DATUM(0))).as_fields([fcinfo](Fields fields) {
    return make_row(fcinfo, fields);
  });
}

// A writer who may not read the column, or only some of its rows, must still know how to write to it.
IBEET_FUNCTION(ibeet_describe_column) {
  const Oid table = PG_GETARG_OID(0);
  const char* name = NameStr(*PG_GETARG_NAME(1));
  if (!may(table, name, ACL_SELECT | ACL_INSERT)) {
    throw SqlError{ERRCODE_INSUFFICIENT_PRIVILEGE, "permission denied to describe the column",
                   "It takes the SELECT or the INSERT privilege."};
  }
  std::set<Description> descriptions;
  for (const EncryptedColumn& column : columns_under(table, name)) {
    sample_column(column, GetActiveSnapshot(), [&descriptions](CiphertextHead head) {
      descriptions.emplace(head);
      return true;
    });
  }
  const ResultRows result(fcinfo);
  for (const Description& description : descriptions)
    description.as_fields([&result](Fields fields) { result.add(fields); });
  return 0;
}

IBEET_FUNCTION(ibeet_encrypted_columns) {
  const ResultRows result(fcinfo);
  for (const EncryptedColumn& column : encrypted_columns()) {
    const char* name = call([&column] { return get_attname(column.table, column.number, true); });
    if (name == nullptr) continue;
    result.add({ObjectIdGetDatum(column.table),
                call([name] { return DirectFunctionCall1(namein, CStringGetDatum(name)); }),
                BoolGetDatum(column.is_readable)});
  }
  return 0;
}

IBEET_FUNCTION(ibeet_survey) {
  require_administrator("ibeet_survey()");
  int64 values = 0;
  int64 shared = 0;
  int64 without_capsule = 0;
  TagKeys tag_keys;
  BoundedCache<CapsuleId, bool> is_stored(cache_budget());
  for (const EncryptedColumn& column : columns_under(PG_GETARG_OID(0), NameStr(*PG_GETARG_NAME(1)))) {
    const bool is_ours = call([&column] { return get_rel_namespace(column.table); }) == data_schema();
    scan_column(column, GetActiveSnapshot(), [&](CiphertextHead head) {
      ++values;
      tag_keys.add(head);
      if (head.is_inline()) return true;
      ++shared;
      const CapsuleId id = head.capsule_id();
      const bool* known = is_stored.find(id);
      if (known == nullptr)
        known = &is_stored.put(id, has_row(is_ours ? kSeals : kCapsules, GetActiveSnapshot(), {id}));
      without_capsule += *known ? 0 : 1;
      return true;
    });
  }
  return make_row(fcinfo, {Int64GetDatum(values), Int64GetDatum(shared), Int64GetDatum(without_capsule),
                           Int32GetDatum(static_cast<int32>(tag_keys.at_least()))});
}

// A join of columns under different tag keys would find no pair, and look like an answer.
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
