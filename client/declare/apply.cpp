#include "declare/apply.h"

#include <algorithm>

#include "declare/guard_comment.h"
#include "declare/stored_rows.h"
#include "ibeet/client/types.h"
#include "src/locks.h"

namespace ibeet::declare {
namespace {

// Only ibeet_encrypt in SQL needs it, so a role that may not goes without.
void register_authority(const client::Database& database, const plan::Table& table, const Params& params,
                        Changes& changes) {
  if (database.authority_name(params)) return;
  std::string name = table.keys.params.stem().string();
  const std::string namesakes = "SELECT FROM " + database.qualified("ibeet_authorities") +
                                " WHERE name OPERATOR(pg_catalog.=) $1::pg_catalog.text";
  if (name.empty() || !client::execute(database.transaction(), namesakes, name).empty())
    name = to_hex(params.authority()).substr(0, 16);
  client::tentatively(database, [&] {
    database.add_authority(name, params);
    changes.push_back("register the authority as " + name);
    return true;
  });
}

std::string owner_column(const Declaration& declaration) {
  for (const Fields& column : declaration.columns) {
    if (!column.all("plan_owner").empty()) return column.one("name");
  }
  return "";
}

class Applier {
 public:
  Applier(const client::Database& database, const plan::Table& table, const Keys& keys,
          const Neighbours& neighbours, Leave leave)
      : database_(database),
        table_(&table),
        keys_(keys),
        neighbours_(&neighbours),
        leave_(std::move(leave)) {}

  Changes run() {
    const bool exists = client::exists_or_reserve(database_, {table_->schema, table_->name});
    if (exists) {
      take_turn_to_declare(database_, table_->sql_name());
      old_ = declaration_of(database_, table_->sql_name());
      guard_ = read_guard(database_, *table_);
    }
    if (old_) new_ = *old_;
    for (const std::string& name : leave_.dropped_columns) forget_column(name);
    if (old_) {
      key_ = open_declaration(*table_, new_, keys_);
    } else if (exists) {
      changes_.emplace_back("adopt the table, and declare its columns");
    }
    exists ? complete_table(database_, *table_, changes_) : create_table(database_, *table_, changes_);
    for (const plan::Column& column : table_->columns) declare_column(column);
    declare_table();
    if (exists && !old_) {
      add_stored_authorities(database_, *table_, new_, changes_);
      for (const std::string& name : unplanned_columns(database_, *table_))
        changes_.push_back("leave out column " + name +
                           ". WARNING: it is encrypted, and nothing guards it until the plan has it");
    }
    store();
    for (const std::string& name : leave_.dropped_columns) drop_column(database_, *table_, name, changes_);
    add_indexes(database_, *table_, changes_);
    register_authority(database_, *table_, *keys_.params, changes_);
    return std::move(changes_);
  }

 private:
  static size_t place_in(const Declaration& declaration, const std::string& name) {
    const Fields* column = declaration.column(name);
    return column != nullptr ? static_cast<size_t>(column - declaration.columns.data())
                             : declaration.columns.size();
  }

  void forget_column(const std::string& name) {
    const Fields* column = old_ ? old_->column(name) : nullptr;
    const std::string refusal = "column \"" + name + "\" cannot be dropped: ";
    if (!old_ || column == nullptr) refuse(*table_, refusal + "it is not declared");
    if (table_->column(name) != nullptr) refuse(*table_, refusal + "the plan still has it");
    if (!column->all("plan_period").empty())
      refuse(*table_, refusal + "its year is the period of the stored values");
    remember_dropped(new_.table, *column, place_in(*old_, name));
    std::erase(new_.columns, *column);
  }

  void admit_column(const plan::Column& column) {
    admit_derived(database_, *table_, column, leave_.adopts_derived && !old_, changes_);
    if (column.derivation == plan::Derivation::none) warn_of_unlisted(database_, *table_, column, changes_);
    const std::string rival = rival_for_scope(*neighbours_, column, keys_);
    // Values that have the scope already come under no further consent.
    if (!rival.empty() &&
        !survey(database_, *table_, column).all("scopes").contains(client::spelled_scope(column.scope))) {
      refuse(*table_, column,
             "table " + rival + " has used its scope \"" + column.scope +
                 "\" for another meaning or tag key, so old consents would open this column too. Give it a "
                 "new scope");
    }
    if (old_) changes_.push_back("declare column " + column.name);
  }

  void declare_column(const plan::Column& column) {
    const Fields* declared = old_ ? old_->column(column.name) : nullptr;
    const size_t place = place_in(new_, column.name);
    if (old_ && declared != nullptr) {
      // Its place changes when an earlier column is dropped.
      const ColumnDigests digests{&key_, place_in(*old_, column.name)};
      const Fields planned = fields_of(*table_, column, keys_.tag_key, digests);
      require_same_meaning(*table_, column, planned, *declared);
      if (planned.all("plan_list") != declared->all("plan_list")) grow_list(column, *declared, digests);
      if (planned.all("bucket_bits") != declared->all("bucket_bits"))
        changes_.push_back("give new values of column " + column.name + ' ' +
                           std::to_string(column.index_bits) + " bits of index");
      if (planned.all("plan_period") != declared->all("plan_period"))
        changes_.push_back("take periods from column " + column.name +
                           "; stored values keep theirs until \"ibeet rotate --period-column\"");
    } else {
      admit_column(column);
    }
    const ColumnDigests digests{&key_, place};
    new_.columns.resize(std::max(new_.columns.size(), place + 1));
    items_.resize(new_.columns.size());
    items_[place] = digests.of_items(column);
    new_.columns[place] = with_past(database_, *table_, column,
                                    fields_of(*table_, column, keys_.tag_key, digests), declared, changes_);
  }

  void grow_list(const plan::Column& column, const Fields& declared, const ColumnDigests& digests) {
    if (declared.all("plan_list").empty()) {
      changes_.push_back("declare the values of column " + column.name);
      warn_of_unlisted(database_, *table_, column, changes_);
    } else {
      const std::string old_items = digests.place < guard_.items.size() ? guard_.items[digests.place] : "";
      if (digests.of_list(old_items) != declared.one("plan_list")) {
        refuse(*table_, column,
               "the comment on the guard has lost the digests of its values. Apply the last plan again, then "
               "this one");
      }
      if (!has_all_items(digests.of_items(column), old_items)) {
        refuse(
            *table_, column,
            "the database declares a value or an entry of a map that this plan lacks. Stored rows depend on "
            "them, so they may only grow. Is this an older plan?");
      }
      changes_.push_back("add to the values of column " + column.name);
    }
  }

  void declare_table() {
    Fields& fields = new_.table;
    key_.store(fields, keys_.tag_key);
    if (std::ranges::none_of(new_.columns, client::is_encrypted)) key_.store(fields, nullptr);
    prune_digest_keys(new_);
    fields.add("authorities", to_hex(keys_.params->authority()));
    if (!fields.all("identities").contains(table_->identity))
      fields.set("identities", table_->identity.empty() ? Texts() : Texts{table_->identity});
    if (table_->shifts() && fields.all("plan_shift_key").empty()) {
      if (keys_.shift_key == nullptr) refuse(*table_, "it shifts dates, so declaring it takes the shift key");
      fields.add("plan_shift_key", client::long_id(*keys_.shift_key));
    }
    if (!old_ || fields != old_->table) require_one_shift_key(*neighbours_, *table_, fields);
    if (!old_) return;
    require_checkable_owner(database_, *table_, *old_);
    if (fields.all("authorities") != old_->table.all("authorities"))
      changes_.emplace_back("accept the plan's authority beside the earlier ones");
    if (table_->owner != owner_column(*old_) || fields.all("identities") != old_->table.all("identities"))
      changes_.emplace_back("change what names a row's owner");
  }

  void store() {
    if (!guard_.is_enabled) changes_.emplace_back("enable the guard");
    if (new_ != old_ || !guard_.is_enabled) {
      require_sound_rows(database_, *table_, new_);
      client::declare(database_, table_->sql_name(), new_);
    }
    if (items_ == guard_.items) return;
    store_items(database_, *table_, items_);
    if (changes_.empty()) changes_.emplace_back("store the digests of the values again");
  }

  client::Database database_;
  const plan::Table* table_;
  Keys keys_;
  const Neighbours* neighbours_;
  Leave leave_;
  std::optional<Declaration> old_;
  GuardState guard_;
  DigestKey key_ = DigestKey::generate();
  Declaration new_;
  std::vector<std::string> items_;
  Changes changes_;
};

}  // namespace

std::vector<std::string> apply(const client::Database& database, const plan::Table& table, const Keys& keys,
                               const Neighbours& neighbours, const Leave& leave) {
  if (keys.params == nullptr) refuse(table, "declaring it takes the authority's parameters");
  try {
    // An error, where a policy would hide rows.
    database.transaction().exec("SET LOCAL row_security = off");
    return Applier(database, table, keys, neighbours, leave).run();
  } catch (const pqxx::sql_error& error) {
    // The further lines may quote a row.
    const std::string_view message = error.what();
    refuse(table, std::string(message.substr(0, message.find('\n'))));
  }
}

}  // namespace ibeet::declare
