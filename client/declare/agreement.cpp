#include "declare/agreement.h"

#include <algorithm>
#include <charconv>

namespace ibeet::declare {
namespace {

constexpr auto kUnapplied = Disagreement::Kind::unapplied;
constexpr const char* kApply = "; first have its owner run \"ibeet plan apply\"";

bool accepts(const Fields& declared, const Fields& planned, const std::string& key) {
  return std::ranges::includes(declared.all(key), planned.all(key));
}

void require_same_scope(const plan::Table& table, const plan::Column& column, const Fields& planned,
                        const Fields& declared) {
  const Texts suffixes = client::suffixes_of(declared);
  const bool has_identity = suffixes.contains(planned.one("identity_suffixes"));
  if (has_identity && accepts(declared, planned, "scopes")) return;
  if (!has_identity && !column.scope.empty()) {
    const std::string old_scope = suffixes.begin()->substr(1);
    refuse(
        table, column,
        "its values are encrypted to OWNER/" + old_scope +
            ", and under a label of OWNER any consent for all her values would cover them, however old. Keep "
            "scope_by = \"identity\", or if that is right, first run \"ibeet rotate --label " +
            column.scope + " --drop-scope " + old_scope + '"');
  }
  refuse(table, column,
         "the database declares another scope, which its values and the consents name. Only \"ibeet rotate\" "
         "moves a column to a new scope");
}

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

void refuse(const plan::Table& table, const std::string& cause, Disagreement::Kind kind) {
  throw Disagreement(kind, table.line, "table \"" + table.name + "\": " + cause);
}

void refuse(const plan::Table& table, const plan::Column& column, const std::string& cause,
            Disagreement::Kind kind) {
  throw Disagreement(kind, column.line,
                     "column \"" + column.name + "\" of table \"" + table.name + "\": " + cause);
}

std::string ColumnDigests::of_items(const plan::Column& column) const {
  std::vector<std::array<char, kItemDigestSize>> digests;
  digests.reserve(column.values.size() + column.map.size());
  const auto add = [&](const std::string& purpose, const std::string& text) {
    key->digest(purpose, text).copy(digests.emplace_back().data(), kItemDigestSize);
  };
  const std::string of_value = "value " + std::to_string(place);
  const std::string of_entry = "entry " + std::to_string(place);
  for (const plan::Value& value : column.values) add(of_value, value.text);
  for (const plan::MapEntry& entry : column.map)
    add(of_entry, std::to_string(entry.from.size()) + ' ' + entry.from + entry.to);
  std::ranges::sort(digests, {},
                    [](const auto& digest) { return std::string_view(digest.data(), digest.size()); });
  std::string items;
  for (const auto& digest : digests) items.append(digest.data(), digest.size());
  return items;
}

std::string ColumnDigests::of_list(std::string_view items) const {
  return key->digest("list " + std::to_string(place), items);
}

std::string ColumnDigests::of_meaning(const plan::Column& column) const {
  return key->digest("meaning " + std::to_string(place), column.meaning());
}

Fields fields_of(const plan::Table& table, const plan::Column& column, const TagKey* tag_key,
                 const ColumnDigests& digests) {
  Fields fields;
  fields.add("name", column.name);
  fields.add("plan_meaning", digests.of_meaning(column));
  if (const std::string items = digests.of_items(column); !items.empty()) {
    fields.add("plan_list", digests.of_list(items));
    fields.add("plan_list_size", std::to_string(items.size() / kItemDigestSize));
  }
  if (column.derivation != plan::Derivation::none) fields.add("plan_derived", "yes");
  if (column.name == table.period_column) fields.add("plan_period", "year");
  if (column.name == table.owner) fields.add("plan_owner", "yes");
  if (column.is_clear) {
    if (column.name == table.owner) fields.add("role", "owner");
    return fields;
  }
  fields.add("tag_keys", client::spelled(tag_key));
  fields.add("types", std::string(value_type_name(column.type)));
  if (column.type == ValueType::text) fields.add("types", "none");  // as SQL encrypts text
  fields.add("scopes", client::spelled_scope(column.scope));
  if (!column.identity_scope.empty()) fields.add("identity_suffixes", '/' + column.identity_scope);
  if (column.index_bits != 0) fields.add("bucket_bits", std::to_string(column.index_bits));
  return fields;
}

DigestKey open_declaration(const plan::Table& table, const Declaration& declared, const Keys& keys) {
  const std::optional<DigestKey> key = DigestKey::find(declared.table, keys.tag_key);
  if (!key && declared.table.all("plan_check").empty())
    refuse(table, "it was declared without a plan. Drop its trigger ibeet_guard, and apply the plan");
  if (!key) {
    refuse(table,
           keys.tag_key == nullptr
               ? "its tags are keyed, so the plan needs its tag_key"
               : "it is declared under another tag key. Only \"ibeet rotate --new-tag-key\" changes that");
  }
  const std::string shift_key = declared.table.one("plan_shift_key");
  if (keys.shift_key != nullptr && !shift_key.empty() && shift_key != client::long_id(*keys.shift_key))
    refuse(table, "its dates are shifted by another shift key, so intervals would be wrong");
  for (const Fields& column : declared.columns) {
    if (table.column(column.one("name")) != nullptr) continue;
    refuse(table,
           "this plan is older than the database's, which has a column \"" + column.one("name") +
               "\". Get the current plan",
           Disagreement::Kind::older_plan);
  }
  return *key;
}

void require_same_meaning(const plan::Table& table, const plan::Column& column, const Fields& planned,
                          const Fields& declared) {
  if (client::is_encrypted(declared) == column.is_clear)
    refuse(table, column, column.is_clear ? "the database has it encrypted" : "the database has it in clear");
  if (!accepts(declared, planned, "plan_meaning")) {
    refuse(table, column,
           "the database declares another type or derivation than \"" + column.meaning() +
               "\", so its rows and consents would change their meaning. Keep it as it was, and add a new "
               "column");
  }
  if (!declared.all("plan_period").empty() && planned.all("plan_period").empty())
    refuse(table, column,
           "its year is the period of the stored values, which consents name. That cannot change");
  if (column.is_clear) return;
  if (!accepts(declared, planned, "types")) refuse(table, column, "the database declares another type");
  if (!accepts(declared, planned, "tag_keys")) {
    refuse(table, column,
           "it is under another tag key. If the key is changing, run \"ibeet rotate --new-tag-key\" on each "
           "column, and then use the new one");
  }
  require_same_scope(table, column, planned, declared);
}

size_t size_of_list(const Fields& column) {
  const std::string text = column.one("plan_list_size");
  size_t size = SIZE_MAX;
  std::from_chars(text.data(), text.data() + text.size(), size);
  return size;
}

void refuse_undeclared(const plan::Table& table, bool exists) {
  if (!exists) refuse(table, "the database lacks it; first run \"ibeet plan apply\"", kUnapplied);
  refuse(table, std::string("it is not declared") + kApply, kUnapplied);
}

void require_agreement(const plan::Table& table, const Declaration& declared, const Keys& keys) {
  const DigestKey key = open_declaration(table, declared, keys);

  for (const plan::Column& column : table.columns) {
    const Fields* theirs = declared.column(column.name);
    if (theirs == nullptr) refuse(table, column, std::string("it is not declared") + kApply, kUnapplied);
    const Fields ours =
        fields_of(table, column, keys.tag_key, {&key, static_cast<size_t>(theirs - declared.columns.data())});
    require_same_meaning(table, column, ours, *theirs);
    require_same_list(table, column, ours, *theirs);
    if (ours.all("plan_owner") != theirs->all("plan_owner"))
      refuse(table, "the database declares another owner column");
    if (ours.all("plan_period") != theirs->all("plan_period"))
      refuse(table, column, std::string("it is not declared as the period") + kApply, kUnapplied);
  }
  const Texts& identities = declared.table.all("identities");
  if (table.identity.empty() ? !identities.empty() : !identities.contains(table.identity))
    refuse(table, "the database declares another identity for its rows");
  if (keys.params != nullptr && !declared.table.all("authorities").contains(to_hex(keys.params->authority())))
    refuse(table, "it does not accept the authority of these parameters");
}

}  // namespace ibeet::declare
