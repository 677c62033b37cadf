#include "owners/moved_table.h"

#include <algorithm>

#include "declare/verify.h"
#include "input/cells/errors.h"
#include "plan/derivations.h"
#include "plan/deriver.h"
#include "plan/source_reader.h"
#include "src/pqxx_adapter.h"

namespace ibeet::owners {
namespace {

using client::Database;
using client::execute;

const TagKey* pointer_to(const std::optional<TagKey>& key) { return key ? &*key : nullptr; }

// Otherwise a writer would spell her otherwise, or refuse her.
void check_new_owner(const plan::Table& table, const Move& move) {
  const plan::Column* owner = table.column(table.owner);
  if (owner == nullptr || owner->derivation != plan::Derivation::none) return;
  std::vector<plan::Cell> row(table.columns.size());
  const auto place = static_cast<size_t>(owner - table.columns.data());
  row[place] = move.new_identity;
  const std::array source{plan::SourceCell{row[place]}};
  plan::SourceReader reader(owner->name, 0, plan::reading_of(table, *owner), {}, {}, false);
  if (owner->type != ValueType::text && reader.read(source) != row[place])
    input::refuse("column \"" + owner->name + "\" would spell the new identity in another way");
  plan::Deriver(table, move.shift_key).derive_row(move.new_identity, row);
}

void add_element(std::string& array, const std::optional<std::string>& text) {
  array += array.empty() ? '{' : ',';
  if (!text) {
    array += "NULL";
    return;
  }
  array += '"';
  for (const char c : *text) array.append(c == '"' || c == '\\' ? 1 : 0, '\\') += c;
  array += '"';
}

}  // namespace

ValueMover::ValueMover(const Move& move) : move_(&move), reader_(move.keys, {.tag_key = move.tag_key}) {
  for (const SecretKey& key : move.keys) params_.emplace(key.owner().authority, key.params());
  rotation_.writer_key = move.writer_key;
}

SecretBytes ValueMover::decrypt(const Database& database, CiphertextView old) {
  return reader_.decrypt(database, old);
}

Ciphertext ValueMover::encrypt(const Database& database, CiphertextView old, SecretBytes plaintext,
                               std::optional<Period> period) {
  if (old.has_keyed_tag() && !move_->tag_key) input::refuse("the value's tag is keyed; give --tag-key");
  const SecretKey* key = reader_.key_for(database, old);
  std::optional<Label> label = old.label();
  if (label && period) label->period = *period;
  return reencryptor_.encrypt(old,
                              {std::move(plaintext), key, &params_.at(key->owner().authority),
                               move_->new_identity + key->owner().identity.substr(move_->identity.size()),
                               old.has_keyed_tag() ? pointer_to(move_->tag_key) : nullptr, label},
                              used_);
}

MovedTable::MovedTable(const Database& database, const plan::Table& table, const Move& move)
    : database_(&database), table_(&table), move_(&move) {
  plan::check_keys(table, pointer_to(move.tag_key), pointer_to(move.shift_key));
  const bool exists =
      !execute(database.transaction(), "SELECT pg_catalog.to_regclass($1)", table.sql_name())[0][0].is_null();
  if (exists) declared_ = client::declaration_of(database, table.sql_name()).value_or(client::Declaration());
  // The plan may name either of her identities, before the move and after it.
  plan::Table as_declared = table;
  const client::Texts hers{move.identity, move.new_identity};
  if (const std::string named = declared_.table.one("identities");
      hers.contains(table.identity) && hers.contains(named))
    as_declared.identity = named;
  declare::verify(database, as_declared, {pointer_to(move.tag_key), nullptr, pointer_to(move.shift_key)});
  if (execute(database.transaction(), "SELECT pg_catalog.row_security_active($1::pg_catalog.text)",
              table.sql_name())[0][0]
          .as<bool>())
    input::refuse("row-level security may hide rows of " + table.sql_name() +
                  " from this role: move as one that bypasses it");
  check_new_owner(table, move);

  for (const client::Fields& column : declared_.columns) {
    if (!client::is_encrypted(column)) continue;
    for (const std::string& authority : declared_.table.all("authorities")) {
      for (const std::string& suffix : client::suffixes_of(column))
        successors_[recipient_of(authority, move.identity + suffix)] =
            recipient_of(authority, move.new_identity + suffix);
    }
  }
  for (const plan::Column& column : table.columns) {
    if (!column.is_clear || names_owner(column) || column.derivation == plan::Derivation::shift)
      changing_.insert(column.name == table.period_column ? changing_.begin() : changing_.end(), &column);
  }
  if (table.shifts() && move.shift_key)
    weeks_ = plan::weeks_of_shift(*move.shift_key, move.new_identity) -
             plan::weeks_of_shift(*move.shift_key, move.identity);
}

pqxx::result MovedTable::select(const std::string& list, bool is_of_new_identity,
                                const std::string& ending) const {
  const std::string& identity = is_of_new_identity ? move_->new_identity : move_->identity;
  const auto where = [&](const std::string& condition, const std::string& parameter) {
    return execute(database_->transaction(),
                   "SELECT " + list + " FROM " + table_->sql_name() + " WHERE " + condition + ' ' + ending,
                   parameter);
  };
  const plan::Column* owner = table_->column(table_->owner);
  if (owner == nullptr)
    return where("$1", declared_.table.all("identities") == client::Texts{identity} ? "true" : "false");
  const std::string name = database_->quoted(owner->name);
  if (owner->is_clear) return where(name + "::pg_catalog.text OPERATOR(pg_catalog.=) $1", identity);
  Recipients recipients;
  for (const auto& [old, successor] : successors_) recipients.insert(is_of_new_identity ? successor : old);
  return where('(' + database_->qualified("ibeet_inspect") + '(' + name +
                   ")).recipient OPERATOR(pg_catalog.=) ANY ($1)",
               sql_array(recipients));
}

bool MovedTable::has_rows_of_new_identity() const { return !select("", true, "LIMIT 1").empty(); }

void MovedTable::lock() const {
  if (is_all_hers())
    database_->transaction().exec("LOCK TABLE " + table_->sql_name() + " IN SHARE ROW EXCLUSIVE MODE");
  select("", false, "FOR UPDATE");
}

void MovedTable::declare_identities(const client::Texts& identities) const {
  client::Declaration declaration = declared_;
  declaration.table.set("identities", identities);
  client::declare(*database_, table_->sql_name(), declaration);
}

// The owner's column, or a copy of it.
bool MovedTable::names_owner(const plan::Column& column) const {
  const plan::Column* owner = table_->column(table_->owner);
  if (owner == nullptr || &column == owner) return owner != nullptr;
  return column.from == owner->from && column.meaning() == owner->meaning() && column.map.empty();
}

std::string MovedTable::moved_text(const plan::Column& column, std::string_view text) const {
  if (names_owner(column)) return move_->new_identity;
  std::string scratch;
  return std::string(plan::derive(column, text, weeks_, scratch));
}

void MovedTable::move_row(Cells& cells, ValueMover& mover) const {
  std::optional<Period> period;
  for (size_t i = 0; i < cells.size(); ++i) try {
      std::optional<std::string>& cell = cells[i];
      if (!cell) continue;
      const plan::Column& column = *changing_[i];
      const bool is_shifted = column.derivation == plan::Derivation::shift;
      const auto moved = [&](std::string_view text) {
        std::string result = moved_text(column, text);
        if (is_shifted && column.name == table_->period_column) period = plan::period_of(result);
        return result;
      };
      if (column.is_clear) {
        cell = moved(*cell);
        continue;
      }
      const Ciphertext old = Ciphertext::from_text(*cell);
      SecretBytes plaintext = mover.decrypt(*database_, old);
      if (is_shifted || names_owner(column)) {
        const std::string text = moved(text_of(plaintext));
        plaintext.assign(text.begin(), text.end());
      }
      cell = mover.encrypt(*database_, old, std::move(plaintext), period).to_text();
    } catch (const Error& error) {
      throw Error(error.code(),
                  "column \"" + changing_[i]->name + "\" of table \"" + table_->name + "\": " + error.what());
    }
}

TableUpdate MovedTable::update(ValueMover& mover, std::vector<std::string>& parameters) const {
  constexpr size_t kPlace = 2;  // the fields that say where a row is
  std::string list = "tableoid, ctid";
  for (const plan::Column* column : changing_) list += ", " + database_->quoted(column->name);
  const pqxx::result rows = select(list, false, "FOR UPDATE");
  if (rows.empty() || changing_.empty()) return {};

  TableUpdate update{"", static_cast<uint64_t>(rows.size())};
  std::vector<std::string> arrays(kPlace + changing_.size());
  for (const auto& row : rows) {
    Cells cells;
    for (size_t i = 0; i < changing_.size(); ++i) {
      const auto field = row[static_cast<int>(kPlace + i)];
      cells.push_back(field.is_null() ? std::nullopt : std::optional<std::string>(field.c_str()));
      update.values += field.is_null() || changing_[i]->is_clear ? 0 : 1;
    }
    move_row(cells, mover);
    cells.insert(cells.begin(), {row[0].c_str(), row[1].c_str()});
    for (size_t i = 0; i < cells.size(); ++i) add_element(arrays[i], cells[i]);
  }

  std::string sources;
  std::string names;
  std::string assignments;
  for (size_t i = 0; i < arrays.size(); ++i) {
    parameters.push_back(std::move(arrays[i] += '}'));
    const std::string type = execute(database_->transaction(), "SELECT pg_catalog.format_type($1, -1)",
                                     rows.column_type(static_cast<int>(i)))[0][0]
                                 .c_str();
    const std::string name = 'c' + std::to_string(i);
    sources += (i == 0 ? "pg_catalog.unnest($" : ", pg_catalog.unnest($") +
               std::to_string(parameters.size()) + "::" + type + "[])";
    names += (i == 0 ? "" : ", ") + name;
    if (i >= kPlace)
      assignments +=
          (i == kPlace ? "" : ", ") + database_->quoted(changing_[i - kPlace]->name) + " = fresh." + name;
  }
  update.sql = "UPDATE " + table_->sql_name() + " AS stored SET " + assignments + " FROM ROWS FROM (" +
               sources + ") AS fresh (" + names +
               ") WHERE (stored.tableoid, stored.ctid) OPERATOR(pg_catalog.=) (fresh.c0, fresh.c1)";
  return update;
}

}  // namespace ibeet::owners
