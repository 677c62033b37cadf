// NDJSON, as in a FHIR bulk export: one object on each line. A column is a path, such as code.coding[0].code.
#pragma once

#include "input/files/rows.h"

namespace ibeet::input {

inline constexpr size_t kMaxJsonLineSize = size_t{16} << 20;
inline constexpr size_t kMaxJsonDepth = 100;

bool starts_as_json(std::string_view text);
std::unique_ptr<Rows> json_rows(Lines& lines, const std::vector<Column>& columns, const ReadOptions& options);

}  // namespace ibeet::input
