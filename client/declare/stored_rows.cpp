#include "declare/stored_rows.h"

#include <algorithm>

#include "ibeet/client/types.h"

namespace ibeet::declare {
namespace {

struct Aspect {
  const char* key;
  const char* noun;
  const char* of_old_values;
  const char* remark;
};

constexpr std::array kAspects{
    Aspect{"tag_keys", "tag key", "unnamed", "that do not name their tag key, so it cannot be checked"},
    Aspect{"types", "type", "none", "that do not show their type, so it cannot be checked"},
    Aspect{
        "scopes", "scope", "none",
        "with no label. Only whole consents cover those, until \"ibeet rotate --label\" has labelled them"}};

}  // namespace

Fields with_past(const client::Database& database, const plan::Table& table, const plan::Column& column,
                 Fields planned, const Fields* declared, Changes& changes) {
  if (declared != nullptr) planned.set("identity_suffixes", declared->all("identity_suffixes"));
  const auto is_settled = [&](const Aspect& aspect) {
    return declared->all(aspect.key) == planned.all(aspect.key);
  };
  if (column.is_clear || (declared != nullptr && std::ranges::all_of(kAspects, is_settled))) return planned;
  const Fields found = survey(database, table, column);
  const bool is_keyed = planned.one("tag_keys") != client::spelled(nullptr);
  for (const Aspect& aspect : kAspects) {
    for (const std::string& text : found.all(aspect.key)) {
      if (planned.all(aspect.key).contains(text)) continue;
      if (declared != nullptr && declared->all(aspect.key).contains(text)) {
        planned.add(aspect.key, text);
      } else if (declared == nullptr && text == aspect.of_old_values && (is_keyed || text != "unnamed")) {
        planned.add(aspect.key, text);
        changes.push_back("let column " + column.name + " keep values " + aspect.remark);
      }
    }
    if (declared != nullptr && planned.all(aspect.key) != declared->all(aspect.key))
      changes.push_back("accept only the plan's " + std::string(aspect.noun) + " in column " + column.name);
  }
  return planned;
}

void admit_derived(const client::Database& database, const plan::Table& table, const plan::Column& column,
                   bool is_vouched_for, Changes& changes) {
  if (column.derivation == plan::Derivation::none || !has_values(database, table, column)) return;
  if (!is_vouched_for) {
    refuse(table, column,
           "it has values from before it was declared, so they were not derived. Declare it without "
           "\"derive\", and "
           "give the derived column another name. If this very plan loaded them, and the table has lost its "
           "declaration, give --adopt-derived");
  }
  changes.push_back("take your word that this plan derived the stored values of column " + column.name);
}

void warn_of_unlisted(const client::Database& database, const plan::Table& table, const plan::Column& column,
                      Changes& changes) {
  if (column.values.empty() || !has_values(database, table, column)) return;
  changes.push_back(
      "list the values of column " + column.name +
      ". WARNING: the stored ones are not checked against the list, and a query may miss any that it lacks");
}

void require_checkable_owner(const client::Database& database, const plan::Table& table,
                             const Declaration& declared) {
  const plan::Column* owner = table.column(table.owner);
  if (owner == nullptr || owner->is_clear) return;
  const Fields* before = declared.column(owner->name);
  if ((before != nullptr && !before->all("plan_owner").empty()) || !has_rows(database, table)) return;
  refuse(table, *owner,
         "the stored rows have another owner column, and an encrypted one cannot be checked against them");
}

void add_stored_authorities(const client::Database& database, const plan::Table& table, Declaration& adopted,
                            Changes& changes) {
  const auto strays = [&](const Declaration& declaration) {
    uint64_t values = 0;
    for (const client::StoredFault& fault : faults_under(database, table.sql_name(), declaration))
      values += fault.kind == "owner" ? fault.values : 0;
    return values;
  };
  uint64_t left = strays(adopted);
  for (const auto& row :
       database.transaction().exec("SELECT pg_catalog.encode(id, 'hex'), name FROM " +
                                   database.qualified("ibeet_authorities") + " ORDER BY 2")) {
    if (left == 0) return;
    Declaration wider = adopted;
    wider.table.add("authorities", row[0].c_str());
    const uint64_t left_then = strays(wider);
    if (left_then == left) continue;
    changes.push_back("also accept authority " + std::string(row[1].c_str()) +
                      ", which stored values are under");
    adopted = std::move(wider);
    left = left_then;
  }
}

void require_sound_rows(const client::Database& database, const plan::Table& table,
                        const Declaration& declaration) {
  const std::vector<client::StoredFault> faults = faults_under(database, table.sql_name(), declaration);
  if (faults.empty()) return;
  const client::StoredFault& fault = faults.front();
  std::string cause =
      "it holds a value that " + fault.description + " (" + std::to_string(fault.values) + " in all)";
  const plan::Column* column = table.column(fault.column);
  if (column == nullptr) refuse(table, cause);
  if (fault.kind == "scoped identity" && !column->scope.empty()) {
    cause +=
        ". Under a label of OWNER, any consent for all her values would cover them, however old. Say "
        "scope_by "
        "= \"identity\", or if that is right, first run \"ibeet rotate --label " +
        column->scope + " --drop-scope " + column->name + '"';
  }
  refuse(table, *column, cause);
}

}  // namespace ibeet::declare
