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

uint32_t word_of(const EncryptOptions& options) {
  return (options.tag_key != nullptr ? kIsKeyed | options.tag_key->id() : 0) |
         static_cast<uint32_t>(options.type) << kTypeShift;
}

ValueDescription description_of(uint32_t word) {
  const bool is_keyed = (word & kIsKeyed) != 0;
  return {is_keyed, is_keyed ? std::optional(static_cast<TagKeyId>(word & kTagKeyId)) : std::nullopt,
          std::string(value_type_name(static_cast<ValueType>(word >> kTypeShift & kType))), 0};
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

using ByColumn = std::map<std::string, std::vector<ValueDescription>>;

ByColumn others_claims(const Database& database, const TableName& table, const BinaryArray& names) {
  ByColumn found;
  for (const auto& row :
       execute(database.transaction(), kOthersClaims, database.quoted(table), binary(names.bytes())))
    found[row[0].c_str()].push_back(description_of(row[1].as<uint32_t>()));
  return found;
}

std::optional<Clash> find_clash(const Database& database, const TableName& table,
                                std::span<const Claim> claims, ByColumn others) {
  for (const auto& [column, options] : claims) {
    for (const ValueDescription& other : others[column]) {
      if (mismatch({&other, 1}, options) == Mismatch::none) continue;
      std::vector<ValueDescription> values = describe_column(database, table, column);
      if (mismatch(values, options) != Mismatch::none) break;  // with or without the other writer
      values.push_back(other);
      if (const Mismatch found = mismatch(values, options); found != Mismatch::none)
        return Clash{column, found};
    }
  }
  return std::nullopt;
}

}  // namespace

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
                                              {Mismatch::other_type, "as another type"}};
  return "another transaction is writing column \"" + clash.column + "\" " + words.at(clash.mismatch) +
         ", so the new values would not equal those";
}

std::vector<ValueDescription> claims_on(const Database& database, const TableName& table,
                                        const std::string& column) {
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
