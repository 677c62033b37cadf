// Encrypts rows as a plan says. It knows no database: the caller stores what it returns.
#pragma once

#include <span>

#include "ibeet/encryptor.h"
#include "ibeet/plan/plan.h"

namespace ibeet::plan {

// Empty for NULL.
using Cell = std::optional<std::string_view>;

// For a program that has numbers as well as text.
struct SourceCell {
  Cell text;
  bool is_number = false;  // then it has a decimal point or none, whatever the plan's `decimal` says
};

// Each is required if the plan names its file; the shift key only by a table that shifts.
struct WriterKeys {
  Params params;
  std::optional<TagKey> tag_key = std::nullopt;
  std::optional<WriterKey> writer_key = std::nullopt;
  std::optional<TagKey> shift_key = std::nullopt;
};

struct EncryptedRow {
  // One for each of Table::columns, as the text that SQL reads. Empty for NULL.
  std::vector<std::optional<std::string>> cells;
  // Store these in the row's transaction: without them its values are lost. Each is returned with every row
  // that needs it, and storing one twice does no harm.
  std::vector<Capsule> capsules;
};

// For one thread. An owner's rows share a capsule for as long as it remembers her.
class RowEncryptor {
 public:
  RowEncryptor(const Table& table, WriterKeys keys);
  RowEncryptor(RowEncryptor&&) noexcept;
  RowEncryptor& operator=(RowEncryptor&&) noexcept;
  ~RowEncryptor();

  // What a row must give: each `from` of the table once, in lower case and in the plan's order.
  const std::vector<std::string>& sources() const;

  // Takes a cell for each source, written as in a file. An Error names the column and never shows a cell, and
  // the next row may follow it.
  EncryptedRow encrypt(std::span<const Cell> row);
  // A `period` stands for the row's own, as when some columns of a stored row are to change.
  EncryptedRow encrypt_cells(std::span<const SourceCell> row, std::optional<Period> period = std::nullopt);
  // Takes what is read and derived already: a canonical text for each column. It checks none of them.
  EncryptedRow encrypt_values(std::span<const Cell> values);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace ibeet::plan
