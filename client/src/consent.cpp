#include "ibeet/client/consent.h"

#include "ibeet/ibeet.h"
#include "pqxx_adapter.h"

namespace ibeet::client {
namespace {

// Times and lists come in forms that no setting changes.
constexpr const char* kEntryColumns = R"(SELECT
  pg_catalog.to_char(pg_catalog.timezone('UTC', happened_at), 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"'),
  event, done_by, grantee, recipient, kind, giver, consent_id,
  CASE WHEN scopes IS NOT NULL THEN (
    SELECT coalesce(pg_catalog.string_agg(pg_catalog.convert_to(name, 'UTF8'), pg_catalog.decode('00', 'hex')), '')
    FROM pg_catalog.unnest(scopes) name) END,
  (SELECT pg_catalog.string_agg(scope, '') FROM pg_catalog.unnest(scope_ids) scope),
  pg_catalog.array_to_string(years, ' '),
  CASE WHEN pg_catalog.isfinite(valid_until)
    THEN pg_catalog.to_char(pg_catalog.timezone('UTC', valid_until), 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')
    ELSE valid_until::pg_catalog.text END,
  pg_catalog.to_char(signed_on::timestamp, 'YYYY-MM-DD'), is_standing, capsule_id, nonce, is_vouched, authority
  FROM )";

template <class Row>
JournalEntry entry_in(const Row& row) {
  const auto text = [&row](int column) { return std::string(row[column].c_str()); };
  const auto bytes = [&row](int column) { return row[column].is_null() ? Bytes() : bytea_of(row[column]); };
  JournalEntry entry{text(0),  text(1),         text(2),   text(3),   bytes(4), text(5),
                     text(6),  bytes(7),        {},        {},        {},       text(11),
                     text(12), text(13) == "t", bytes(14), bytes(15), {},       bytes(17)};
  if (!row[8].is_null()) {
    const Bytes names = bytes(8);
    entry.scopes.emplace(names.empty() ? 0 : 1);
    for (const char letter : text_of(names))
      letter == '\0' ? void(entry.scopes->emplace_back()) : entry.scopes->back().push_back(letter);
  }
  const Bytes ids = bytes(9);
  entry.scope_ids.resize(ids.size() / sizeof(ScopeId));
  for (size_t i = 0; i < entry.scope_ids.size(); ++i)
    std::copy_n(&ids[i * sizeof(ScopeId)], sizeof(ScopeId), entry.scope_ids[i].begin());
  if (!row[10].is_null()) entry.years = parse_years(text(10));
  if (!row[16].is_null()) entry.is_vouched = text(16) == "t";
  return entry;
}

}  // namespace

ConsentDatabase::ConsentDatabase(const Database& database) : database_(&database) {
  if (database.has_limited_consent()) return;
  throw Error(
      ErrorCode::unsupported,
      "this database's extension is older than 1.2, without limited consent: have a superuser run ALTER "
      "EXTENSION ibeet UPDATE");
}

Capsule ConsentDatabase::challenge(const Params& params, std::optional<std::string_view> identity,
                                   const RequestDigest& request) {
  const auto start = [this](std::string_view function) {
    return "SELECT " + database_->qualified(function) + "($1::" + database_->qualified("ibeet_params");
  };
  const pqxx::result result =
      identity
          ? execute(database_->transaction(),
                    start("ibeet_challenge") + ", $2::pg_catalog.text, $3::pg_catalog.bytea)",
                    binary(params.bytes()), std::string(*identity), binary(request))
          : execute(database_->transaction(), start("ibeet_registrar_challenge") + ", $2::pg_catalog.bytea)",
                    binary(params.bytes()), binary(request));
  return result[0][0].as<Capsule>();
}

Bytes ConsentDatabase::submit(const ConsentRequest& request, const Answer& answer) {
  const std::string sql = "SELECT " + database_->qualified("ibeet_request") +
                          "($1::" + database_->qualified("ibeet_secret") + ", $2::pg_catalog.bytea)";
  return bytea_of(
      execute(database_->transaction(), sql, binary(request.expose_secret_bytes()), binary(answer))[0][0]);
}

ConsentDatabase::Status ConsentDatabase::status(std::string_view role) const {
  const pqxx::result counts =
      execute(database_->transaction(),
              "SELECT * FROM " + database_->qualified("ibeet_study_status") + "($1::pg_catalog.name)",
              std::string(role));
  const auto at = [&counts](int column) { return counts[0][column].as<uint64_t>(); };
  return {at(0), at(1), at(2), at(3), at(4), at(5)};
}

void ConsentDatabase::read_journal(const EntryVisitor& visit, std::optional<std::string_view> role,
                                   std::optional<RecipientId> owner) const {
  pqxx::transaction_base& transaction = database_->transaction();
  execute(
      transaction,
      std::string("DECLARE ibeet_journal NO SCROLL CURSOR FOR ") + kEntryColumns +
          database_->qualified("ibeet_journal") +
          " WHERE ($1 OR grantee OPERATOR(pg_catalog.=) $2::pg_catalog.name)"
          " AND ($3 OR recipient OPERATOR(pg_catalog.=) $4::pg_catalog.bytea) ORDER BY ordinal, happened_at",
      !role, std::string(role.value_or("")), !owner, binary(owner.value_or(RecipientId())));
  for (pqxx::result rows; !(rows = transaction.exec("FETCH 1000 FROM ibeet_journal")).empty();) {
    for (const auto& row : rows) visit(entry_in(row));
  }
  transaction.exec("CLOSE ibeet_journal");
}

std::vector<JournalEntry> ConsentDatabase::history(const SecretKey& key,
                                                   std::optional<std::string_view> role) {
  const ConsentRequest request = history_request(role);
  const Answer answer = prove(*this, key.params(), key.owner().identity, Tester(trapdoor1(key)), request);
  const pqxx::result rows = execute(database_->transaction(),
                                    kEntryColumns + database_->qualified("ibeet_history") +
                                        "($1::" + database_->qualified("ibeet_secret") +
                                        ", $2::pg_catalog.bytea) ORDER BY ordinal, happened_at",
                                    binary(request.expose_secret_bytes()), binary(answer));
  std::vector<JournalEntry> entries;
  for (const auto& row : rows) entries.push_back(entry_in(row));
  return entries;
}

}  // namespace ibeet::client
