// Encrypts rows on all cores and streams them into a table, in bounded memory. The values of one
// identity share a capsule, which is stored before them in the same transaction.
#pragma once

#include <initializer_list>

#include "ibeet/client/database.h"
#include "ibeet/tag.h"
#include "ibeet/writer_key.h"

namespace ibeet::client {

// Empty for NULL. An encrypted cell is any bytes (see canonical.h); a plain one is its SQL text, in UTF-8.
using Cell = std::optional<std::string_view>;

struct Column {
  static Column plain(std::string name) { return {std::move(name), false, 0}; }
  static Column encrypted(std::string name, size_t pad_to = 0) { return {std::move(name), true, pad_to}; }
  static Column labelled(std::string name, std::string scope) {
    return {.name = std::move(name), .label = std::move(scope)};
  }

  std::string name;  // without quotes
  bool is_encrypted = true;
  size_t pad_to = 0;                    // as in EncryptOptions
  std::string scope = {};               // if any, its values are encrypted to IDENTITY/SCOPE
  ValueType type = ValueType::unknown;  // these two as in EncryptOptions
  unsigned bucket_bits = 0;
  std::string label =
      {};  // if any, its values are labelled with the scope of this name, and their row's period
};

struct WriterOptions {
  std::optional<TagKey> tag_key = std::nullopt;
  bool is_inline = false;  // each value gets a capsule of its own, and carries it
  unsigned threads = 0;    // 0: one a core
  // An identity that returns after its capsule has left the cache gets another.
  size_t capsule_cache_bytes = size_t{128} << 20;
  // With it, an identity gets the same capsule from every writer that has the key, and it is stored once.
  std::optional<WriterKey> writer_key = std::nullopt;
  bool encrypts_twice = false;  // else a cell that is itself a ciphertext is refused
  // Else it refuses to start beside another transaction's writer whose tag key, types or labels differ,
  // unless the column's values already say which is right.
  bool allows_mixed = false;
};

// From the first `write` until `finish` returns or the writer is destroyed, its threads use the transaction
// and you must not. Commit only after `finish`: without it some rows are missing.
class Writer {
 public:
  Writer(const Database& database, const TableName& table, std::vector<Column> columns, const Params& params,
         const WriterOptions& options = {});
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer();

  // One cell for each column; they are copied. The identity is ignored if every encrypted cell is NULL.
  // An Error with invalid_argument or too_large is about this row, which is left out, and the writer goes on.
  // Any other exception is about earlier rows and is final.
  void write(std::string_view identity, std::span<const Cell> row) { write(identity, row, kNoPeriod); }
  void write(std::string_view identity, std::span<const Cell> row, Period period);
  void write(std::string_view identity, std::initializer_list<Cell> row, Period period = kNoPeriod) {
    write(identity, std::span(row.begin(), row.size()), period);
  }
  // Sends what is left and waits for the server. Rows written after it store their capsules anew.
  void finish();

  // What the server has accepted so far. When it refuses a row, the line in its message counts from `rows`.
  struct Totals {
    uint64_t rows = 0;
    uint64_t values = 0;    // encrypted cells that are not NULL
    uint64_t capsules = 0;  // shared ones
  };
  Totals totals() const;

 private:
  class Pipeline;
  std::unique_ptr<Pipeline> pipeline_;
};

}  // namespace ibeet::client
