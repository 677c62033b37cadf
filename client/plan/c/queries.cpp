#include "declare/agreement.h"
#include "plan/c/boundary.h"
#include "sql/tree.h"

using namespace ibeet;
using namespace ibeet::plan::c;

namespace {

client::Fields fields_in(const sql::Node& object) {
  client::Fields fields;
  for (const sql::Node& field : object.fields) {
    if (field.name == "columns") continue;
    if (field.items.empty() && !field.text.empty()) fields.add(field.name, field.text);
    for (const sql::Node& item : field.items) fields.add(field.name, item.text);
  }
  return fields;
}

}  // namespace

ibeet_plan_error* ibeet_plan_verify(const ibeet_plan* plan, ibeet_bytes table, const ibeet_plan_keys* keys,
                                    ibeet_bytes declaration) {
  return attempt([&] {
    const plan::Table& found = required(plan).plan.table(text_in(table));
    const auto params = optional_key_in<Params>(required(keys).params, "params");
    const auto tag_key = optional_key_in<TagKey>(keys->tag_key, "tag_key");
    const auto shift_key = optional_key_in<TagKey>(keys->shift_key, "shift_key");
    if (declaration.size == 0) declare::refuse_undeclared(found, true);
    const sql::Node whole = sql::read_json(std::string(text_in(declaration)));
    client::Declaration declared{fields_in(whole), {}};
    for (const sql::Node& column : whole["columns"].items) declared.columns.push_back(fields_in(column));
    const auto pointer = [](const auto& key) { return key ? &*key : nullptr; };
    declare::require_agreement(found, declared, {pointer(tag_key), pointer(params), pointer(shift_key)});
  });
}
