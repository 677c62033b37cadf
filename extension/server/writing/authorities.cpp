// The register of public parameters that ibeet_encrypt uses.
#include "server/writing/authorities.h"

#include "glue/tables.h"
#include "server/base/table_change.h"

namespace ibeet::pg {
namespace {

constexpr Index kAuthorities{"authorities", "authorities_pkey"};

bool may_create_in_database(Oid role) {
  return call([role] {
    return DatumGetBool(DirectFunctionCall3(has_database_privilege_id_id, ObjectIdGetDatum(role),
                                            ObjectIdGetDatum(MyDatabaseId), CStringGetTextDatum("CREATE")));
  });
}

}  // namespace

Params load_authority(std::optional<std::string_view> name) {
  std::vector<Params> matches;
  scan(kAuthorities, SnapshotSelf, {}, [&](const Row& row) {
    if (!name || text_of(row.bytes("name")) == *name) matches.push_back(object_of<Params>(row["params"]));
    return matches.size() < 2;
  });
  if (matches.size() > 1) {
    throw SqlError{ERRCODE_AMBIGUOUS_PARAMETER, "several authorities are registered",
                   "Name one of ibeet_authorities, as in authority => 'name'."};
  }
  if (matches.empty()) {
    throw SqlError{ERRCODE_UNDEFINED_OBJECT,
                   name ? "no authority has that name" : "no authority is registered",
                   "ibeet_add_authority registers one, and ibeet_authorities lists them."};
  }
  return matches.front();
}

IBEET_FUNCTION(ibeet_add_authority) {
  if (PG_ARGISNULL(0) || PG_ARGISNULL(1) || varlena_bytes(PG_GETARG_DATUM(0)).empty()) {
    throw SqlError{ERRCODE_NULL_VALUE_NOT_ALLOWED, "an authority needs a name and parameters"};
  }
  // Whoever chooses the parameters can read what ibeet_encrypt encrypts under them. The current role counts,
  // since a superuser's session also runs other roles' code; so does the session's.
  if (!may_create_in_database(GetUserId()) || !may_create_in_database(GetOuterUserId())) {
    throw SqlError{ERRCODE_INSUFFICIENT_PRIVILEGE, "permission denied to register an authority",
                   "It takes the CREATE privilege on the database."};
  }
  const auto params = object_of<Params>(PG_GETARG_DATUM(1));
  static TableChange insert(
      "authorities",
      "INSERT INTO ibeet_data.authorities (id, name, params) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING");
  insert.run({params.authority(), {TEXTOID, PG_GETARG_DATUM(0)}, params.bytes()});

  std::optional<std::string> name;
  scan(kAuthorities, SnapshotSelf, {params.authority()}, [&name](const Row& row) {
    name = text_of(row.bytes("name"));
    return false;
  });
  if (name == text_of(varlena_bytes(PG_GETARG_DATUM(0)))) PG_RETURN_VOID();
  throw SqlError{ERRCODE_UNIQUE_VIOLATION, name ? "these parameters are registered under another name"
                                                : "another authority has that name"};
}

IBEET_FUNCTION(ibeet_list_authorities) {
  const ResultRows result(fcinfo);
  scan(kAuthorities, GetActiveSnapshot(), {}, [&result](const Row& row) {
    const ScratchMemory memory;
    result.add({row["id"], make_varlena(row.bytes("name")), make_varlena(row.bytes("params"))});
    return true;
  });
  return 0;
}

}  // namespace ibeet::pg
