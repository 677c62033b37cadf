#include "column_claims.h"

#include <map>

#include "array_parameter.h"
#include "ibeet/client/types.h"
#include "locks.h"

namespace ibeet::client {
namespace {

// A lock has two keys. The first is a hash of the table's id and the column's name. The second is this word,
// which every release must read alike.
constexpr uint32_t kTagKeyId = 0xffff;
constexpr uint32_t kIsKeyed = 1U << 16;
constexpr unsigned kTypeShift = 17;
constexpr uint32_t kType = 7;
constexpr unsigned kScopeShift = 20;
constexpr uint32_t kScopeDigests = 4095;

uint32_t scope_digest_of(const std::optional<Label>& label) {
  return label ? 1 + (label->scope[0] | label->scope[1] << 8U) % kScopeDigests : 0;
}

uint32_t word_of(const EncryptOptions& options) {
  return (options.tag_key != nullptr ? kIsKeyed | options.tag_key->id() : 0) |
         static_cast<uint32_t>(options.type) << kTypeShift | scope_digest_of(options.label) << kScopeShift;
}

Claimed claimed_by(uint32_t word) {
  const bool is_keyed = (word & kIsKeyed) != 0;
  return {{is_keyed, is_keyed ? std::optional(static_cast<TagKeyId>(word & kTagKeyId)) : std::nullopt,
           std::string(value_type_name(static_cast<ValueType>(word >> kTypeShift & kType))), 0},
          word >> kScopeShift};
}

constexpr const char* kClaim = R"(
  SELECT pg_catalog.pg_try_advisory_xact_lock_shared(
           pg_catalog.hashtext(pg_catalog.concat(pg_catalog.to_regclass($1)::pg_catalog.oid, ' ', name)),
           word::pg_catalog.int8::pg_catalog.oid::pg_catalog.int4)
  FROM ROWS FROM (pg_catalog.unnest($2::pg_catalog.text[]), pg_catalog.unnest($3::pg_catalog.text[])) claim(name, word))";

constexpr const char* kOthersClaims = R"(
  WITH RECURSIVE
    above (id) AS (SELECT pg_catalog.to_regclass($1)::pg_catalog.oid
      UNION SELECT inhparent FROM pg_catalog.pg_inherits, above WHERE inhrelid OPERATOR(pg_catalog.=) id),
    below (id) AS (SELECT pg_catalog.to_regclass($1)::pg_catalog.oid
      UNION SELECT inhrelid FROM pg_catalog.pg_inherits, below WHERE inhparent OPERATOR(pg_catalog.=) id)
  SELECT DISTINCT name, objid
  FROM pg_catalog.pg_locks, pg_catalog.pg_database d, (TABLE above UNION TABLE below) kin,
       pg_catalog.unnest($2::pg_catalog.text[]) name
  WHERE (locktype, mode, objsubid, database, datname) OPERATOR(pg_catalog.=)
        ('advisory', 'ShareLock', 2, d.oid, pg_catalog.current_database())
    AND classid OPERATOR(pg_catalog.=) pg_catalog.hashtext(pg_catalog.concat(id, ' ', name))::pg_catalog.oid
    AND COALESCE(pid, 0) OPERATOR(pg_catalog.<>) pg_catalog.pg_backend_pid())";

using ByColumn = std::map<std::string, std::vector<Claimed>>;

ByColumn others_claims(const Database& database, const TableName& table, const BinaryArray& names) {
  ByColumn found;
  for (const auto& row :
       execute(database.transaction(), kOthersClaims, database.quoted(table), binary(names.bytes())))
    found[row[0].c_str()].push_back(claimed_by(row[1].as<uint32_t>()));
  return found;
}

// The mismatch that the other's commit would bring about.
Mismatch mismatch_with(const Database& database, const TableName& table, const Claim& ours,
                       const Claimed& other) {
  const auto& [column, options] = ours;
  if (!other.has_scope_of(options.label) && column_scopes(database, table, column).empty()) {
    if (!options.label) return Mismatch::needs_label;
    return other.scope_digest != 0 ? Mismatch::other_scope : Mismatch::needs_no_label;
  }
  if (mismatch({&other.values, 1}, options) == Mismatch::none) return Mismatch::none;
  std::vector<ValueDescription> values = describe_column(database, table, column);
  if (mismatch(values, options) != Mismatch::none) return Mismatch::none;  // it is there already
  values.push_back(other.values);
  return mismatch(values, options);
}

std::optional<Clash> find_clash(const Database& database, const TableName& table,
                                std::span<const Claim> claims, ByColumn others) {
  for (const Claim& claim : claims) {
    for (const Claimed& other : others[claim.column]) {
      const Mismatch found = mismatch_with(database, table, claim, other);
      if (found != Mismatch::none) return Clash{claim.column, found};
    }
  }
  return std::nullopt;
}

}  // namespace

bool Claimed::has_scope_of(const std::optional<Label>& label) const {
  return scope_digest == scope_digest_of(label);
}

std::optional<Clash> claim_columns(const Database& database, const TableName& table,
                                   std::span<const Claim> claims, bool allows_mixed) {
  // Without a transaction, no lock would last.
  if (claims.empty() || dynamic_cast<pqxx::dbtransaction*>(&database.transaction()) == nullptr)
    return std::nullopt;
  BinaryArray names(BinaryArray::kTextOid);
  BinaryArray words(BinaryArray::kTextOid);
  for (const Claim& claim : claims) {
    names.add(bytes_of(claim.column));
    words.add(bytes_of(std::to_string(word_of(claim.options))));
  }
  const auto look = [&] {
    return find_clash(database, table, claims, others_claims(database, table, names));
  };
  while (true) {
    std::optional<Clash> clash;
    tentatively(database, [&] {
      execute(database.transaction(), kClaim, database.quoted(table), binary(names.bytes()),
              binary(words.bytes()));
      if (!allows_mixed) clash = look();
      return !clash;
    });
    if (!clash) return std::nullopt;
    // Two may have seen each other and both stepped back. The second to do so finds the column free.
    clash = look();
    if (clash) return clash;
  }
}

std::string describe(const Clash& clash) {
  const std::map<Mismatch, std::string> words{{Mismatch::needs_tag_key, "with a tag key"},
                                              {Mismatch::needs_no_tag_key, "with no tag key"},
                                              {Mismatch::other_tag_key, "under another tag key"},
                                              {Mismatch::other_type, "as another type"},
                                              {Mismatch::needs_label, "with labels"},
                                              {Mismatch::needs_no_label, "with no labels"},
                                              {Mismatch::other_scope, "with labels of another scope"}};
  return "another transaction is writing column \"" + clash.column + "\" " + words.at(clash.mismatch) +
         ", so the new values would not fit those";
}

std::vector<Claimed> claims_on(const Database& database, const TableName& table, const std::string& column) {
  BinaryArray names(BinaryArray::kTextOid);
  names.add(bytes_of(column));
  ByColumn found;
  tentatively(database, [&] {
    found = others_claims(database, table, names);
    return true;
  });
  return found[column];
}

}  // namespace ibeet::client
