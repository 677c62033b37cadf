#include "load/plan.h"

namespace ibeet::load {
namespace {

Column column_of(const plan::Table& table, const plan::Column& column) {
  return {.name = column.name,
          .source = column.from,
          .reading = plan::reading_of(table, column),
          .is_encrypted = !column.is_clear,
          .scope = column.identity_scope,
          .bucket_bits = column.index_bits,
          .label = column.scope,
          .derived_type = column.type,
          .nulls = column.nulls,
          .pad_to = column.pad_to,
          .takes_invalid_as_null = column.takes_invalid_as_null,
          .allows_repeats = column.allows_repeats};
}

}  // namespace

Plan plan_of(const plan::Table& table, const std::optional<TagKey>& shift_key) {
  Plan plan;
  for (const plan::Column& column : table.columns) {
    if (column.type == ValueType::match_key) {
      plan.link_scope = column.identity_scope;
      plan.link_label = column.scope;
      continue;
    }
    if (column.name == table.owner) plan.identity_column = plan.columns.size();
    if (column.name == table.period_column) plan.period_column = plan.columns.size();
    plan.columns.push_back(column_of(table, column));
  }
  for (const auto& [role, source] : table.link)
    plan.link_sources.emplace(linkage::role_named(role).value(), source);
  for (const auto& [role, text] : table.link_nulls)
    plan.link_nulls.emplace(linkage::role_named(role).value(), text);
  plan.identity = table.identity;
  plan.period = table.period;
  plan.primary_key = table.primary_key;
  plan.deriver.emplace(table, shift_key);
  plan.encrypts_twice = table.encrypts_twice;
  plan.skips_unowned = table.skips_unowned;
  return plan;
}

}  // namespace ibeet::load
