#include "ibeet/client/consent.h"

#include "pqxx_adapter.h"

namespace ibeet::client {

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

}  // namespace ibeet::client
