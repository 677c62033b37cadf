// A registrar's list: a table with the column owner, and any of scopes, years, until and signed.
#pragma once

#include "ibeet/client/consent.h"
#include "input/files/table.h"

namespace ibeet::cli {

class ConsentList {
 public:
  // It reads within the limits of input::TableReader, and throws as that does.
  ConsentList(input::Source source, const input::ReadOptions& options);

  std::optional<client::SignedForm> next();
  std::vector<std::string> warnings() const { return table_->warnings(); }

 private:
  input::Cell cell(std::string_view column) const;

  std::vector<input::Column> columns_;
  std::unique_ptr<input::TableReader> table_;
};

}  // namespace ibeet::cli
