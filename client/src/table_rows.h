// Rows on their way into a table. Filling them needs no connection.
#pragma once

#include <memory>

#include "ibeet/client/types.h"

namespace ibeet::client {

class TableRows {
 public:
  // PostgreSQL refuses COPY under row security, so then they go by INSERT.
  static std::unique_ptr<TableRows> make(bool is_copy_allowed);

  TableRows() = default;
  TableRows(const TableRows&) = delete;
  TableRows& operator=(const TableRows&) = delete;
  virtual ~TableRows() = default;

  virtual void clear() = 0;
  virtual void add_null() = 0;
  virtual void add_text(std::string_view text) = 0;
  // For text with no backslash or control character.
  virtual void add_verbatim(std::string_view text) { add_text(text); }
  virtual void end_row() = 0;

  // The table and the comma-separated columns are already quoted.
  virtual void send(pqxx::transaction_base& transaction, const std::string& table,
                    const std::string& columns) const = 0;
};

}  // namespace ibeet::client
