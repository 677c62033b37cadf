#include "declare/verify.h"

#include "declare/agreement.h"
#include "ibeet/client/types.h"

namespace ibeet::declare {
namespace {

constexpr auto kUnapplied = Disagreement::Kind::unapplied;
constexpr const char* kApply = "; first have its owner run \"ibeet plan apply\"";

void require_same_list(const plan::Table& table, const plan::Column& column, const Fields& planned,
                       const Fields& declared) {
  if (planned.all("plan_list") == declared.all("plan_list")) return;
  if (size_of_list(planned) < size_of_list(declared)) {
    refuse(table, column,
           "this plan is older than the database's, which has more values. Get the current plan",
           Disagreement::Kind::older_plan);
  }
  if (size_of_list(planned) > size_of_list(declared))
    refuse(table, column, std::string("the plan has more values than the database's") + kApply, kUnapplied);
  refuse(table, column, "the database declares other values, or another map. Get the current plan");
}

}  // namespace

void verify(const client::Database& database, const plan::Table& table, const Keys& keys) {
  require_declarations(database);
  const std::string name = table.sql_name();
  if (client::execute(database.transaction(), "SELECT pg_catalog.to_regclass($1)", name)[0][0].is_null())
    refuse(table, "the database lacks it; first run \"ibeet plan apply\"", kUnapplied);
  const std::optional<Declaration> declared = client::declaration_of(database, name);
  if (!declared) refuse(table, std::string("it is not declared") + kApply, kUnapplied);
  const DigestKey key = open_declaration(table, *declared, keys);

  for (const plan::Column& column : table.columns) {
    const Fields* theirs = declared->column(column.name);
    if (theirs == nullptr) refuse(table, column, std::string("it is not declared") + kApply, kUnapplied);
    const Fields ours = fields_of(table, column, keys.tag_key,
                                  {&key, static_cast<size_t>(theirs - declared->columns.data())});
    require_same_meaning(table, column, ours, *theirs);
    require_same_list(table, column, ours, *theirs);
    if (ours.all("plan_owner") != theirs->all("plan_owner"))
      refuse(table, "the database declares another owner column");
    if (ours.all("plan_period") != theirs->all("plan_period"))
      refuse(table, column, std::string("it is not declared as the period") + kApply, kUnapplied);
  }
  const Texts& identities = declared->table.all("identities");
  if (table.identity.empty() ? !identities.empty() : !identities.contains(table.identity))
    refuse(table, "the database declares another identity for its rows");
  if (keys.params != nullptr &&
      !declared->table.all("authorities").contains(to_hex(keys.params->authority())))
    refuse(table, "it does not accept the authority of these parameters");
}

}  // namespace ibeet::declare
