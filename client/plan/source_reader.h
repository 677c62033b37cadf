// Reads one source's cells for a program that has no file, as input::TableReader reads a file's.
#pragma once

#include "ibeet/plan/row_encryptor.h"
#include "input/files/table.h"

namespace ibeet::plan {

input::ReadOptions read_options(const FileSettings& settings);

// Trimmed, as a file's would be. Throws for what no file could hold.
input::RawCell raw_cell(const SourceCell& cell);

class SourceReader {
 public:
  // `position` is the source's in a row, and `name` is for messages.
  SourceReader(std::string name, size_t position, input::Reading reading, const FileSettings& settings,
               const std::vector<std::string>& nulls, bool takes_invalid_as_null);

  // The result lasts as long as the row, and until the next call.
  Cell read(std::span<const SourceCell> row);

 private:
  std::string name_;
  size_t position_;
  input::Reading reading_;
  input::ValueReader values_;
  std::vector<std::string> nulls_;
  bool takes_invalid_as_null_;
  std::string number_;
};

}  // namespace ibeet::plan
