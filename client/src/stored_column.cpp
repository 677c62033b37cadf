#include "stored_column.h"

#include <algorithm>

#include "array_parameter.h"
#include "pqxx_adapter.h"

namespace ibeet::client {
namespace {

constexpr size_t kStripePages = 64;  // of all partitions together, unless there are more of those

// The table $1 and all that descend from it, as rows of pg_class.
constexpr const char* kFamily =
    "(WITH RECURSIVE family(id) AS (SELECT $1::pg_catalog.regclass::pg_catalog.oid UNION SELECT inhrelid "
    "FROM pg_catalog.pg_inherits, family WHERE inhparent OPERATOR(pg_catalog.=) id) "
    "SELECT c.* FROM family, pg_catalog.pg_class c WHERE c.oid OPERATOR(pg_catalog.=) id) family";

[[noreturn]] void refuse(const std::string& cause) { throw Error(ErrorCode::invalid_argument, cause); }

// Rows are picked by a range of ctids, $1 to $2, and by the keys of a JSON object, $3. That has one plan
// whatever the statistics say, and costs little for each partition: an array or a join would not.
constexpr const char* kInRange =
    "ctid OPERATOR(pg_catalog.>=) $1::pg_catalog.tid AND ctid OPERATOR(pg_catalog.<=) $2::pg_catalog.tid";

// Other columns of a row have their entries under its key and a `part`.
std::string entry(const std::string& part = "") {
  return "((SELECT $3::pg_catalog.jsonb) OPERATOR(pg_catalog.->>) pg_catalog.concat(tableoid, ctid" +
         (part.empty() ? "" : ", '" + part + "'") + "))";
}

std::string assignment(const std::string& column, const std::string& part, const std::string& type) {
  return ", " + column + " = COALESCE(" + entry(part) + "::" + type + ", " + column + ')';
}

std::string key_of(const Place& place) { return place.table_oid + place.ctid; }

// Neither a key nor a ciphertext's text has a character to escape.
void add_entry(std::string& entries, const std::string& key, std::string_view text) {
  entries.append(entries.empty() ? "\"" : ",\"").append(key).append("\":\"").append(text) += '"';
}

void add_entries(std::string& entries, const Replacement& replacement) {
  const std::string key = key_of(replacement.old->place);
  add_entry(entries, key, replacement.fresh.to_text());
  if (replacement.new_owner) entries += ",\"" + key + "owner\":" + json_string(*replacement.new_owner);
  for (const auto& [place, fresh] : replacement.companions)
    add_entry(entries, key + std::to_string(place), fresh.to_text());
}

bool is_same(const StoredValue& a, const StoredValue& b) {
  const auto bytes = [](const auto& each) { return std::pair(each.first, text_of(each.second.bytes())); };
  return text_of(a.ciphertext.bytes()) == text_of(b.ciphertext.bytes()) && a.identity == b.identity &&
         a.year == b.year && a.owner == b.owner &&
         std::ranges::equal(a.companions, b.companions, {}, bytes, bytes);
}

template <class Row>
StoredValue stored_value(const Row& row) {
  const auto text = [](const auto& field) {
    return field.is_null() ? std::nullopt : std::optional<std::string>(field.c_str());
  };
  StoredValue value{
      {row[0].c_str(), row[1].c_str()}, Ciphertext::from_text(row[2].c_str()), text(row[3]), text(row[4])};
  constexpr int kOwner = 5;
  const auto size = static_cast<int>(row.size());
  if (size > kOwner) value.owner = text(row[kOwner]);
  for (int field = kOwner + 1; field < size; ++field) {
    if (!row[field].is_null())
      value.companions.emplace(field - kOwner - 1, Ciphertext::from_text(row[field].c_str()));
  }
  return value;
}

// As `load` finds it, whatever the session's time zone.
std::string year_of(const std::string& column, pqxx::oid type) {
  constexpr pqxx::oid kDate = 1082;
  constexpr pqxx::oid kTimestamp = 1114;
  constexpr pqxx::oid kTimestampWithZone = 1184;
  if (type == kTimestampWithZone) return "EXTRACT(year FROM " + column + " AT TIME ZONE 'UTC')";
  if (type == kDate || type == kTimestamp) return "EXTRACT(year FROM " + column + ")";
  refuse("the period column must be of type date or timestamp, and not encrypted");
}

}  // namespace

StoredColumn::StoredColumn(const Database& database, const Rotation& rotation,
                           const RotatedDeclaration& declaration)
    : table_(database.quoted(rotation.table)), column_(database.quoted(rotation.column)) {
  if (rotation.identity_column) identity_ = database.quoted(*rotation.identity_column) + "::pg_catalog.text";
  pqxx::transaction_base& transaction = database.transaction();

  const pqxx::result family = execute(transaction, std::string("SELECT relkind FROM ") + kFamily, table_);
  for (const auto& member : family) {
    const std::string_view kind = member[0].c_str();
    if (kind == "r" || kind == "p") continue;
    refuse(table_ +
           " is a view or has foreign parts: rotate each table that stores its rows, on its own server");
  }

  const pqxx::result facts = execute(
      transaction,
      "SELECT pg_catalog.row_security_active($1::pg_catalog.text), $2::pg_catalog.regtype::pg_catalog.oid",
      table_, database.qualified("ibeet_ciphertext"));
  if (facts[0][0].as<bool>()) {
    refuse("row-level security may hide rows of " + table_ +
           " from this role: rotate as one that bypasses it");
  }
  const auto type_of = [&](const std::string& column) {
    return execute(transaction, "SELECT " + database.quoted(column) + " FROM " + table_ + " LIMIT 0")
        .column_type(0);
  };
  const auto is_encrypted = [&](const std::string& column) {
    return type_of(column) == facts[0][1].as<pqxx::oid>();
  };
  if (rotation.period_column)
    year_ = year_of(database.quoted(*rotation.period_column), type_of(*rotation.period_column));
  if (!is_encrypted(rotation.column)) refuse("column " + column_ + " is not of type ibeet_ciphertext");
  // Values would go to identities that are the text of a ciphertext, which nobody has a key for.
  if (rotation.identity_column && is_encrypted(*rotation.identity_column)) {
    refuse("the identity column is encrypted, so it cannot name the new identities");
  }

  if (!declaration.moves_rows()) return;
  const std::string owner = database.quoted(declaration.owner_column());
  row_ = ", " + owner + "::pg_catalog.text";
  row_assignments_ = assignment(
      owner, "owner",
      execute(transaction, "SELECT pg_catalog.format_type($1, -1)", type_of(declaration.owner_column()))[0][0]
          .c_str());
  for (size_t place = 0; place < declaration.companions().size(); ++place) {
    const std::string companion = database.quoted(declaration.companions()[place].one("name"));
    row_ += ", " + companion;
    row_assignments_ += assignment(companion, std::to_string(place), database.qualified("ibeet_ciphertext"));
  }
}

void StoredColumn::pin(pqxx::transaction_base& transaction) const {
  transaction.exec("LOCK TABLE " + table_ + " IN ACCESS SHARE MODE");
}

std::vector<Stripe> StoredColumn::stripes(const Database& database) const {
  std::vector<size_t> sizes;  // in pages, from the largest down
  for (const auto& row : execute(database.transaction(),
                                 std::string("SELECT COALESCE(pg_catalog.pg_relation_size(oid), 0), "
                                             "pg_catalog.current_setting('block_size') FROM ") +
                                     kFamily + " ORDER BY 1 DESC",
                                 table_)) {
    sizes.push_back(row[0].as<size_t>() / row[1].as<size_t>());
  }
  std::vector<Stripe> stripes;
  for (size_t page = 0;; page = stripes.back().end_page) {
    while (!sizes.empty() && sizes.back() <= page) sizes.pop_back();
    if (sizes.empty()) return stripes;
    stripes.push_back({page, page + std::max<size_t>(1, kStripePages / sizes.size())});
  }
}

// pg_column_size does not fetch a TOASTed value, so sizes are known before any value travels.
std::vector<RowSet> StoredColumn::list(const Database& database, Stripe stripe) const {
  const pqxx::result rows = execute(
      database.transaction(),
      "SELECT tableoid, ctid, pg_catalog.pg_column_size(" + column_ + ") FROM " + table_ + " WHERE " +
          kInRange + " AND " + column_ + " IS NOT NULL ORDER BY 2, 1",
      '(' + std::to_string(stripe.first_page) + ",0)", '(' + std::to_string(stripe.end_page - 1) + ",65535)");
  std::vector<RowSet> sets;
  size_t bytes = 0;
  for (const auto& row : rows) {
    if (sets.empty() || bytes >= kStatementBytes) {
      sets.emplace_back();
      bytes = 0;
    }
    sets.back().push_back({row[0].c_str(), row[1].c_str()});
    bytes += row[2].as<size_t>();
  }
  return sets;
}

pqxx::result StoredColumn::select(const Database& database, const RowSet& rows,
                                  std::string_view ending) const {
  std::string entries;
  for (const Place& place : rows) add_entry(entries, key_of(place), "");
  return execute(database.transaction(),
                 "SELECT tableoid, ctid, " + column_ + ", " + identity_ + ", " + year_ + row_ + " FROM " +
                     table_ + " WHERE " + kInRange + " AND " + entry() + " IS NOT NULL AND " + column_ +
                     " IS NOT NULL " + std::string(ending),
                 rows.front().ctid, rows.back().ctid, '{' + entries + '}');
}

std::vector<StoredValue> StoredColumn::read(const Database& database, const RowSet& rows) const {
  std::vector<StoredValue> values;
  for (const auto& row : select(database, rows, "ORDER BY 2, 1")) values.push_back(stored_value(row));
  return values;
}

size_t StoredColumn::replace(const Database& database, std::span<const Replacement> replacements) const {
  RowSet rows;
  std::map<std::string, const Replacement*> by_key;
  for (const Replacement& replacement : replacements) {
    rows.push_back(replacement.old->place);
    by_key.emplace(key_of(rows.back()), &replacement);
  }

  // A place may hold another row by now, so it is the content that must match, under the lock.
  std::string entries;
  for (const auto& row :
       select(database, rows, row_.empty() ? "FOR NO KEY UPDATE SKIP LOCKED" : "FOR UPDATE SKIP LOCKED")) {
    const StoredValue now = stored_value(row);
    const auto found = by_key.find(key_of(now.place));
    if (found != by_key.end() && is_same(now, *found->second->old)) add_entries(entries, *found->second);
  }
  if (entries.empty()) return 0;

  return execute(database.transaction(),
                 "UPDATE " + table_ + " SET " + column_ + " = " + entry() +
                     "::" + database.qualified("ibeet_ciphertext") + row_assignments_ + " WHERE " + kInRange +
                     " AND " + entry() + " IS NOT NULL",
                 rows.front().ctid, rows.back().ctid, '{' + entries + '}')
      .affected_rows();
}

}  // namespace ibeet::client
