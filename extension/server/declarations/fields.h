// A declaration as it is written: JSON objects whose every field is a string or a list of strings.
#pragma once

#include "glue/datum.h"

namespace ibeet::pg {

inline constexpr size_t kMaxDeclarationSize = size_t{4} << 20;

// In the database's encoding.
using Fields = std::map<std::string, std::vector<std::string>>;

struct DeclarationText {
  bool operator==(const DeclarationText&) const = default;

  Fields table;
  std::vector<Fields> columns;
};

[[noreturn]] void refuse_declaration(const std::string& cause);

// Of a jsonb datum, where the table's field "columns" lists the others.
DeclarationText declaration_in(Datum json);
Datum make_json(const DeclarationText& text);

Fields fields_in(const char* json);
std::string json_of(const Fields& fields);

}  // namespace ibeet::pg
