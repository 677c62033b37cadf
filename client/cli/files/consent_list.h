// A registrar's list: a table with the column owner, and any of scopes, years, until and signed.
#pragma once

#include "ibeet/client/consent.h"
#include "input/files/table.h"

namespace ibeet::cli {

class ConsentList {
 public:
  // It reads within the limits of input::TableReader, and throws as that does.
  ConsentList(input::Source source, const input::ReadOptions& options, bool ignores_other_columns = false);
  ConsentList(const ConsentList&) = delete;
  ConsentList& operator=(const ConsentList&) = delete;

  std::optional<client::SignedForm> next();
  // After the last row.
  std::vector<std::string> warnings() const;

 private:
  input::Cell cell(std::string_view column) const;
  bool lacks_last_line_end() const;

  char first_byte_ = '\0';
  char last_byte_ = '\0';
  std::vector<input::Column> columns_;
  std::unique_ptr<input::TableReader> table_;
};

}  // namespace ibeet::cli
