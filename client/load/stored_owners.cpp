#include "load/stored_owners.h"

#include "ibeet/client/types.h"

namespace ibeet::load {
namespace {

// Empty if the role cannot see that.
std::optional<bool> has_whole_references(const Target& target, const Column& owner) {
  const client::Database& database = target.database();
  const std::string table = database.quoted(target.table());
  const pqxx::result may_select = client::execute(
      database.transaction(),
      "SELECT pg_catalog.has_column_privilege($1::pg_catalog.text, $2::pg_catalog.text, 'SELECT')", table,
      owner.name);
  if (owner.is_encrypted || !may_select[0][0].as<bool>()) return std::nullopt;
  const std::string name = database.quoted(owner.name);
  const std::string sample =
      "SELECT " + name + "::pg_catalog.text FROM " + table + " WHERE " + name + " IS NOT NULL LIMIT 1000";
  for (const auto& row : client::execute(database.transaction(), sample)) {
    if (input::is_patient_reference(row[0].c_str())) return true;
  }
  return false;
}

}  // namespace

void follow_stored_owners(const Target& target, Column& owner, bool allows_mixed) {
  if (!owner.reading || !owner.reading->is_reference) return;
  const std::optional<bool> are_whole = has_whole_references(target, owner);
  if (owner.reading->is_assumed) {
    owner.reading->is_reference = !are_whole.value_or(true);
  } else if (are_whole.value_or(false) && !allows_mixed) {
    throw std::runtime_error(
        "the owners in column \"" + owner.name +
        "\" are whole references, so a patient would get a second identity; give :text, or first rotate the "
        "table to the patients' ids, or give --allow-mixed if you are changing that");
  }
}

}  // namespace ibeet::load
