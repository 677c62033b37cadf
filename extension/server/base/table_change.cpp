#include "server/base/table_change.h"

#include "glue/tables.h"

namespace ibeet::pg {
namespace {

// Lambdas for `call` may use these two.

Oid owner_of(Oid table) {
  Relation relation = table_open(table, AccessShareLock);
  const Oid owner = relation->rd_rel->relowner;
  table_close(relation, NoLock);
  return owner;
}

void set_for_now(const char* setting, const char* value) {
  set_config_option(setting, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
}

}  // namespace

Parameter Parameter::array(std::span<const Parameter> elements) {
  const Oid type = elements.front().type;
  std::vector<std::optional<Datum>> values;
  values.reserve(elements.size());
  for (const Parameter& element : elements) values.push_back(element.value);
  return {call([type] { return get_array_type(type); }), make_array(type, values)};
}

std::array<uint8_t, 16> random_id() {
  std::array<uint8_t, 16> id;
  if (!pg_strong_random(id.data(), id.size())) throw Error(ErrorCode::system, "the random source failed");
  return id;
}

uint64_t TableChange::run(std::initializer_list<Parameter> parameters) {
  std::vector<Oid> types;
  std::vector<Datum> values;
  std::string nulls;
  for (const Parameter& parameter : parameters) {
    types.push_back(parameter.type);
    values.push_back(parameter.value.value_or(0));
    nulls += parameter.value ? ' ' : 'n';
  }
  const Oid table = data_relation(table_);
  // After an error, the abort restores the role and the settings.
  return call([&] {
    Oid caller = InvalidOid;
    int context = 0;
    GetUserIdAndSecContext(&caller, &context);
    SetUserIdAndSecContext(owner_of(table), context | SECURITY_LOCAL_USERID_CHANGE);
    const int settings = NewGUCNestLevel();
    set_for_now("search_path", "pg_catalog, pg_temp");
    set_for_now("enable_seqscan", "off");  // a plan that was made for an empty table lives on

    SPI_connect();
    if (plan_ == nullptr) {
      SPIPlanPtr plan =
          SPI_prepare_cursor(sql_, static_cast<int>(types.size()), types.data(), CURSOR_OPT_GENERIC_PLAN);
      if (SPI_keepplan(plan) != 0) elog(ERROR, "could not prepare a change to ibeet_data.%s", table_);
      plan_ = plan;
    }
    if (SPI_execute_snapshot(plan_, values.data(), nulls.c_str(), GetLatestSnapshot(), InvalidSnapshot, false,
                             true, 0) < 0) {
      elog(ERROR, "could not change ibeet_data.%s", table_);
    }
    const uint64_t rows = SPI_processed;
    SPI_finish();

    AtEOXact_GUC(true, settings);
    SetUserIdAndSecContext(caller, context);
    return rows;
  });
}

}  // namespace ibeet::pg
