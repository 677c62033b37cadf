#include "rotation_declaration.h"

#include <algorithm>

#include "digest_key.h"
#include "locks.h"

namespace ibeet::client {
namespace {

constexpr std::string_view kLockNotAvailable = "55P03";
constexpr const char* kReadableDeclaredTables = R"(
  SELECT tgrelid FROM pg_catalog.pg_trigger
  WHERE tgname OPERATOR(pg_catalog.=) 'ibeet_guard' AND tgparentid OPERATOR(pg_catalog.=) 0
    AND pg_catalog.has_table_privilege(tgrelid, 'SELECT'))";

[[noreturn]] void refuse(const std::string& cause) { throw Error(ErrorCode::invalid_argument, cause); }

const TagKey* pointer_to(const std::optional<TagKey>& tag_key) { return tag_key ? &*tag_key : nullptr; }

bool changes_tag_key(const Rotation& rotation) { return rotation.new_tag_key || rotation.drop_tag_key; }

bool is_match_key(const Fields& column) {
  return column.all("types").contains(std::string(value_type_name(ValueType::match_key)));
}

// The table's, if no column is named.
Fields& fields_of(Declaration& declaration, const std::string& column) {
  if (column.empty()) return declaration.table;
  for (Fields& fields : declaration.columns) {
    if (fields.one("name") == column) return fields;
  }
  refuse("column \"" + column + "\" is no longer declared");
}

void set_texts(Fields& fields, const std::string& key, const Texts& texts) {
  fields.set(key, key == "identity_suffixes" && texts == Texts{""} ? Texts() : texts);
}

}  // namespace

RotatedDeclaration::RotatedDeclaration(const Database& database, const Rotation& rotation,
                                       std::span<const SecretKey> keys)
    : rotation_(&rotation),
      table_(database.quoted(rotation.table)),
      declared_(declaration_of(database, table_)) {
  const Fields* column = declared_ ? declared_->column(rotation.column) : nullptr;
  if (column == nullptr) {
    declared_.reset();
    return;
  }
  table_ = execute(database.transaction(),
                   "SELECT COALESCE(pg_catalog.pg_partition_root($1::pg_catalog.regclass), $1)", table_)[0][0]
               .c_str();
  suffix_ = *suffixes_of(*column).begin();
  if (rotation.scope) suffix_ = '/' + *rotation.scope;
  if (!rotation.dropped_scopes.empty()) suffix_.clear();
  if (rotation.identity || (rotation.identity_column && rotation.identity_column != declared_->owner()))
    owner_column_ = declared_->owner();
  for (const Fields& other : declared_->columns) {
    if (moves_rows() && is_encrypted(other) && &other != column) companions_.push_back(other);
  }
  if (rotation.params) {
    for (const SecretKey& key : keys) old_authorities_.insert(to_hex(key.owner().authority));
    old_authorities_.erase(to_hex(rotation.params->authority()));
  }
  refuse_shared_scope(database, *column);
  set_goals();
  widened(*declared_);  // refuses before anything has changed
}

// A consent names a scope, so the other column's old consents would open this one.
void RotatedDeclaration::refuse_shared_scope(const Database& database, const Fields& column) const {
  const auto refuse_in = [&](const std::optional<Declaration>& declaration, const std::string& key,
                             const std::string& scope) {
    if (!declaration || column.all(key).contains(scope)) return;
    for (const Fields& other : declaration->columns) {
      if (!other.all(key).contains(scope) || (is_match_key(column) && is_match_key(other))) continue;
      refuse("the declared column \"" + other.one("name") +
             "\" has this scope, so its consents would open both. Choose another scope");
    }
  };
  if (rotation_->scope) refuse_in(declared_, "identity_suffixes", suffix_);
  if (!rotation_->label) return;
  const std::string scope = spelled_scope(*rotation_->label);
  refuse_in(declared_, "scopes", scope);
  for (const auto& row : execute(database.transaction(), kReadableDeclaredTables))
    refuse_in(declaration_of(database, row[0].c_str()), "scopes", scope);
}

Texts RotatedDeclaration::stored_owners(const Database& database) const {
  const std::string owner = database.quoted(owner_column_);
  const std::string query =
      "SELECT DISTINCT " + owner + "::pg_catalog.text FROM " + table_ + " WHERE " + owner + " IS NOT NULL";
  Texts owners;
  for (const auto& row : execute(database.transaction(), query)) owners.insert(row[0].c_str());
  return owners;
}

void RotatedDeclaration::set_goals() {
  const Rotation& rotation = *rotation_;
  if (changes_tag_key(rotation)) {
    const std::string key = spelled(pointer_to(rotation.new_tag_key));
    goals_.push_back({rotation.column, "tag_keys", key});
    for (const Fields& other : companions_) goals_.push_back({other.one("name"), "tag_keys", key});
  }
  if (rotation.label) goals_.push_back({rotation.column, "scopes", spelled_scope(*rotation.label)});
  if (rotation.scope || !rotation.dropped_scopes.empty())
    goals_.push_back({rotation.column, "identity_suffixes", suffix_});
  if (rotation.identity && declared_ && !declared_->table.all("identities").empty())
    goals_.push_back({"", "identities", rotation.scope ? *rotation.identity : owner_in(*rotation.identity)});
}

std::string RotatedDeclaration::owner_in(const std::string& identity) const {
  return identity.substr(0, identity.size() - (identity.ends_with(suffix_) ? suffix_.size() : 0));
}

Declaration RotatedDeclaration::widened(Declaration declaration) const {
  for (const Goal& goal : goals_) {
    Fields& fields = fields_of(declaration, goal.column);
    Texts texts = goal.key == "identity_suffixes" ? suffixes_of(fields) : fields.all(goal.key);
    texts.insert(goal.text);
    set_texts(fields, goal.key, texts);
  }
  if (rotation_->params) declaration.table.add("authorities", to_hex(rotation_->params->authority()));
  if (!changes_tag_key(*rotation_) || declaration.table.all("plan_check").empty()) return declaration;
  const TagKey* new_tag_key = pointer_to(rotation_->new_tag_key);
  std::optional<DigestKey> key = DigestKey::find(declaration.table, new_tag_key);
  if (!key) key = DigestKey::find(declaration.table, pointer_to(rotation_->tag_key));
  if (!key) {
    refuse(
        "the table is declared by a plan, so a new tag key takes today's tag key too. If that is lost, drop "
        "the "
        "table's trigger ibeet_guard, rotate, and apply the plan again");
  }
  key->store(declaration.table, new_tag_key);
  return declaration;
}

void RotatedDeclaration::change(const Database& database,
                                const std::function<Declaration(const Declaration&)>& changed) const try {
  // New writers queue behind a declaration that waits.
  const auto patience = std::max<int64_t>(rotation_->patience.count(), 1000);
  database.transaction().exec("SET LOCAL lock_timeout = " +
                              std::to_string(std::min<int64_t>(patience, INT32_MAX)));
  take_turn_to_declare(database, table_);
  const std::optional<Declaration> today = declaration_of(database, table_);
  if (!today) return;
  if (const Declaration next = changed(*today); next != *today) declare(database, table_, next);
} catch (const pqxx::sql_error& error) {
  if (error.sqlstate() != kLockNotAvailable) throw;
  refuse(
      "the table's declaration must change, but another transaction is still writing to it. Rerun when that "
      "has ended");
}

void RotatedDeclaration::widen(const Database& database) const {
  if (declared_ && widened(*declared_) != *declared_)
    change(database, [this](const Declaration& today) { return widened(today); });
}

void RotatedDeclaration::settle(const Database& database) const {
  if (!declared_ || (goals_.empty() && old_authorities_.empty())) return;
  const auto narrowed = [&](const Declaration& today) {
    Declaration best = today;
    const auto attempt = [&](const std::function<void(Declaration&)>& narrow) {
      Declaration candidate = widened(best);
      narrow(candidate);
      prune_digest_keys(candidate);
      if (candidate != best && faults_under(database, table_, candidate).empty()) best = std::move(candidate);
    };
    for (const Goal& goal : goals_)
      attempt([&](Declaration& next) { set_texts(fields_of(next, goal.column), goal.key, {goal.text}); });
    for (const std::string& authority : old_authorities_) {
      if (best.table.all("authorities").contains(authority))
        attempt([&](Declaration& next) { next.table.by_key["authorities"].erase(authority); });
    }
    return best;
  };
  // A role that does not own the table leaves this to the owner's next rotation.
  tentatively(database, [&] {
    change(database, narrowed);
    return true;
  });
}

}  // namespace ibeet::client
