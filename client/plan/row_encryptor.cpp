#include "ibeet/plan/row_encryptor.h"

#include <algorithm>

#include "cache/bounded_cache.h"
#include "ibeet/scope.h"
#include "input/cells/errors.h"
#include "plan/deriver.h"
#include "plan/match_keys.h"
#include "plan/source_reader.h"

namespace ibeet::plan {
namespace {

constexpr size_t kCapsuleCacheBytes = size_t{64} << 20;

template <class Value>
const Value* pointer_to(const std::optional<Value>& value) {
  return value ? &*value : nullptr;
}

}  // namespace

struct RowEncryptor::State {
  State(Table declared, WriterKeys given);

  size_t position_of(const std::string& source);
  Cell cell_of(const std::string& column) const { return cells[table.column(column) - table.columns.data()]; }
  std::string_view owner() const {
    return table.owner.empty() ? table.identity : cell_of(table.owner).value_or("");
  }
  void read(std::span<const SourceCell> row);
  const CapsuleWriter& writer_for(const std::string& identity);
  std::string encrypt(const Column& column, std::string_view value, std::vector<Capsule>& capsules);
  EncryptedRow encrypt_row(std::optional<Period> given_period);

  Table table;
  WriterKeys keys;
  Deriver deriver;
  std::vector<std::string> sources;
  std::vector<SourceReader> readers;  // for each column but the match keys
  std::vector<std::pair<linkage::Part, SourceReader>> roles;
  BoundedCache<std::string, CapsuleWriter> writers{kCapsuleCacheBytes};

  std::vector<Cell> cells;  // of the current row
  std::vector<std::string> match_keys;
  Period period = kNoPeriod;
};

RowEncryptor::State::State(Table declared, WriterKeys given)
    : table(std::move(declared)),
      keys(std::move(given)),
      deriver(table, keys.shift_key),
      cells(table.columns.size()),
      match_keys(table.columns.size()) {
  check_keys(table, pointer_to(keys.tag_key), pointer_to(keys.shift_key));
  if (!keys.writer_key && !table.keys.writer_key.empty())
    input::refuse("table \"" + table.name + "\" needs the plan's writer key");
  for (const Column& column : table.columns) {
    if (column.type == ValueType::match_key) continue;
    readers.emplace_back(column.name, position_of(column.from), reading_of(table, column), table.file,
                         column.nulls, column.takes_invalid_as_null);
  }
  for (const auto& [name, source] : table.link) {
    const linkage::Part role = linkage::role_named(name).value();
    std::vector<std::string> nulls;
    for (const auto& [of, null] : table.link_nulls) {
      if (of == name) nulls.push_back(null);
    }
    roles.emplace_back(role,
                       SourceReader(source, position_of(source), reading_of(role), table.file, nulls, true));
  }
}

size_t RowEncryptor::State::position_of(const std::string& source) {
  if (std::ranges::count(sources, source) == 0) sources.push_back(source);
  return std::ranges::find(sources, source) - sources.begin();
}

void RowEncryptor::State::read(std::span<const SourceCell> row) {
  if (row.size() != sources.size()) {
    input::refuse("the row has " + std::to_string(row.size()) + " cells for " +
                  std::to_string(sources.size()) + " sources");
  }
  for (size_t i = 0; i < readers.size(); ++i) cells[i] = readers[i].read(row);
  deriver.derive_row(owner(), std::span(cells).first(readers.size()));
  Person person;
  for (auto& [role, reader] : roles) person.set(role, reader.read(row).value_or(""));
  for (size_t i = readers.size(); i < cells.size(); ++i) {
    match_keys[i] = person.match_key(linkage::key_of_column(table.columns[i].name).value());
    cells[i] = match_keys[i].empty() ? Cell() : match_keys[i];
  }
}

const CapsuleWriter& RowEncryptor::State::writer_for(const std::string& identity) {
  if (const CapsuleWriter* known = writers.find(identity)) return *known;
  const Encryptor encryptor(keys.params, identity);
  return writers.put(identity,
                     keys.writer_key ? encryptor.capsule_of(*keys.writer_key) : encryptor.new_capsule(),
                     capsule_size(keys.params.suite()) + identity.size());
}

std::string RowEncryptor::State::encrypt(const Column& column, std::string_view value,
                                         std::vector<Capsule>& capsules) try {
  if (owner().empty()) input::refuse("the row has no owner, so nobody could decrypt it");
  if (!table.encrypts_twice && is_ciphertext(bytes_of(value)))
    input::refuse("the value is encrypted already, and would equal no other");
  EncryptOptions options{pointer_to(keys.tag_key), column.pad_to, column.type, column.index_bits};
  if (!column.scope.empty()) options.label = {scope_id(column.scope), period};
  const std::string identity =
      column.identity_scope.empty() ? std::string(owner()) : scoped_identity(owner(), column.identity_scope);
  if (table.is_inline) return Encryptor(keys.params, identity).encrypt(bytes_of(value), options).to_text();
  const CapsuleWriter& writer = writer_for(identity);
  if (std::ranges::count(capsules, writer.keys().id(), &Capsule::id) == 0)
    capsules.push_back(writer.capsule());
  return writer.encrypt(bytes_of(value), options).to_text();
} catch (const Error& error) {
  throw Error(error.code(), "column \"" + column.name + "\": " + error.what());
}

EncryptedRow RowEncryptor::State::encrypt_row(std::optional<Period> given_period) {
  period = table.period_column.empty() ? table.period
                                       : given_period.value_or(period_of(cell_of(table.period_column)));
  EncryptedRow encrypted;
  for (size_t i = 0; i < cells.size(); ++i) {
    const Cell& cell = cells[i];
    if (cell && !table.columns[i].is_clear) {
      encrypted.cells.emplace_back(encrypt(table.columns[i], *cell, encrypted.capsules));
    } else {
      encrypted.cells.emplace_back(cell);
    }
  }
  return encrypted;
}

RowEncryptor::RowEncryptor(const Table& table, WriterKeys keys)
    : state_(std::make_unique<State>(table, std::move(keys))) {}
RowEncryptor::RowEncryptor(RowEncryptor&&) noexcept = default;
RowEncryptor& RowEncryptor::operator=(RowEncryptor&&) noexcept = default;
RowEncryptor::~RowEncryptor() = default;

const std::vector<std::string>& RowEncryptor::sources() const { return state_->sources; }

EncryptedRow RowEncryptor::encrypt(std::span<const Cell> row) {
  std::vector<SourceCell> cells;
  for (const Cell& cell : row) cells.push_back({cell});
  return encrypt_cells(cells);
}

EncryptedRow RowEncryptor::encrypt_cells(std::span<const SourceCell> row, std::optional<Period> period) {
  state_->read(row);
  return state_->encrypt_row(period);
}

EncryptedRow RowEncryptor::encrypt_values(std::span<const Cell> values) {
  if (values.size() != state_->cells.size()) input::refuse("the row does not have a value for each column");
  std::ranges::copy(values, state_->cells.begin());
  return state_->encrypt_row(std::nullopt);
}

}  // namespace ibeet::plan
