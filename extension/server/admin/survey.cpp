// What the values of a column have in common, as far as it shows without any key: for "ibeet load" and "ibeet
// check".
#include "cache/bounded_cache.h"
#include "glue/tables.h"
#include "server/base/roles.h"
#include "server/base/settings.h"
#include "server/columns/stored_values.h"
#include "server/declarations/guard_trigger.h"
#include "server/sealing/sealing.h"
#include "server/types/tag_keys.h"

namespace ibeet::pg {
namespace {

struct Description {
  Description(KeyMark key, ValueType value_type, unsigned bits)
      : is_keyed(key != kNoKey),
        tag_key_id(key >= 0 ? std::optional(static_cast<TagKeyId>(key)) : std::nullopt),
        type(value_type),
        bucket_bits(bits) {}
  explicit Description(CiphertextHead head) : Description(key_mark(head), head.type(), head.bucket_bits()) {}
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

using Cells = std::initializer_list<std::optional<Datum>>;

// For a function whose arguments name a column. A writer who may not read it, or only some of its rows, must
// still know how to write to it.
template <class Fact>
std::set<Fact> declared_or_sampled(FunctionCallInfo fcinfo,
                                   const std::function<std::set<Fact>(const DeclaredColumn&)>& declared_facts,
                                   const std::function<Fact(CiphertextHead)>& fact_of) {
  const Oid table = PG_GETARG_OID(0);
  const char* name = NameStr(*PG_GETARG_NAME(1));
  if (!may(table, name, ACL_SELECT | ACL_INSERT)) {
    throw SqlError{ERRCODE_INSUFFICIENT_PRIVILEGE, "permission denied to describe the column",
                   "It takes the SELECT or the INSERT privilege."};
  }
  if (const auto declared = declared_column(table, call([&] { return get_attnum(table, name); })))
    return declared_facts(*declared);
  std::set<Fact> facts;
  for (const EncryptedColumn& column : columns_under(table, name)) {
    sample_column(column, GetActiveSnapshot(), [&](CiphertextHead head) {
      facts.insert(fact_of(head));
      return true;
    });
  }
  return facts;
}

std::set<Description> descriptions_of(const DeclaredColumn& column) {
  std::set<Description> descriptions;
  for (const KeyMark key : column.tag_keys) {
    for (const ValueType type : column.types) descriptions.emplace(key, type, column.bucket_bits);
  }
  return descriptions;
}

}  // namespace

IBEET_FUNCTION(ibeet_describe) {
  return Description(ciphertext_of(PG_GETARG_DATUM(0))).as_fields([fcinfo](Cells cells) {
    return make_row(fcinfo, cells);
  });
}

IBEET_FUNCTION(ibeet_describe_column) {
  const ResultRows result(fcinfo);
  for (const Description& description : declared_or_sampled<Description>(
           fcinfo, descriptions_of, [](CiphertextHead head) { return Description(head); }))
    description.as_fields([&result](Cells cells) { result.add(cells); });
  return 0;
}

IBEET_FUNCTION(ibeet_column_scopes) {
  const ResultRows result(fcinfo);
  const auto scope_of = [](CiphertextHead head) {
    const std::optional<Label> label = head.label();
    return label ? std::optional(label->scope) : std::nullopt;
  };
  for (const std::optional<ScopeId>& scope :
       declared_or_sampled<std::optional<ScopeId>>(fcinfo, &DeclaredColumn::scopes, scope_of))
    result.add({scope ? std::optional(make_varlena(*scope)) : std::nullopt});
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

}  // namespace ibeet::pg
