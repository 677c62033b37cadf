#include "server/declarations/fields.h"

extern "C" {
#include <utils/json.h>
#include <utils/jsonb.h>
}

namespace ibeet::pg {
namespace {

// An array's elements, or an object's keys and values in turn.
std::vector<JsonbValue> parts_of(JsonbContainer* container) {
  std::vector<JsonbValue> parts;
  JsonbIterator* cursor = call([container] { return JsonbIteratorInit(container); });
  JsonbValue part;
  while (const JsonbIteratorToken token = call([&] { return JsonbIteratorNext(&cursor, &part, true); })) {
    if (token == WJB_KEY || token == WJB_VALUE || token == WJB_ELEM) parts.push_back(part);
  }
  return parts;
}

std::vector<JsonbValue> items_in(const JsonbValue& value) {
  const bool is_list = value.type == jbvBinary && JsonContainerIsArray(value.val.binary.data);
  return is_list ? parts_of(value.val.binary.data) : std::vector{value};
}

std::string string_in(const JsonbValue& value) {
  if (value.type != jbvString) refuse_declaration("each field must be a string or a list of strings");
  return {value.val.string.val, static_cast<size_t>(value.val.string.len)};
}

Fields fields_of(JsonbContainer* object, std::vector<Fields>* columns = nullptr) {
  if (object == nullptr || !JsonContainerIsObject(object))
    refuse_declaration("it and each of its columns must be a JSON object");
  const std::vector<JsonbValue> parts = parts_of(object);
  Fields fields;
  for (size_t i = 0; i + 1 < parts.size(); i += 2) {
    const std::string key = string_in(parts[i]);
    for (const JsonbValue& item : items_in(parts[i + 1])) {
      if (columns != nullptr && key == "columns")
        columns->push_back(fields_of(item.type == jbvBinary ? item.val.binary.data : nullptr));
      else
        fields[key].push_back(string_in(item));
    }
  }
  return fields;
}

Jsonb* jsonb_of(Datum json) {
  return call([json] { return DatumGetJsonbP(json); });
}

Datum parse_json(const char* json) {
  return call([json] { return DirectFunctionCall1(jsonb_in, CStringGetDatum(json)); });
}

std::string quoted(const std::string& text) {
  return call([&text] {
    StringInfoData json;
    initStringInfo(&json);
    escape_json(&json, text.c_str());
    return json.data;
  });
}

template <class Items, class Write>
std::string joined(const Items& items, const Write& write) {
  std::string text;
  for (const auto& item : items) text.append(text.empty() ? "" : ", ").append(write(item));
  return text;
}

std::string member(const Fields::value_type& field) {
  const std::string items = joined(field.second, quoted);
  return quoted(field.first) + ": " + (field.second.size() == 1 ? items : '[' + items + ']');
}

}  // namespace

void refuse_declaration(const std::string& cause) {
  throw SqlError{ERRCODE_INVALID_OBJECT_DEFINITION, "invalid declaration: " + cause};
}

DeclarationText declaration_in(Datum json) {
  Jsonb* whole = jsonb_of(json);
  if (VARSIZE(whole) > kMaxDeclarationSize)
    refuse_declaration("it is over the limit of " + std::to_string(kMaxDeclarationSize >> 20) + " MiB");
  DeclarationText text;
  text.table = fields_of(&whole->root, &text.columns);
  return text;
}

Datum make_json(const DeclarationText& text) {
  std::string json = "{\"columns\": [" + joined(text.columns, json_of) + ']';
  for (const auto& field : text.table) json += ", " + member(field);
  return parse_json((json + '}').c_str());
}

Fields fields_in(const char* json) { return fields_of(&jsonb_of(parse_json(json))->root); }

std::string json_of(const Fields& fields) { return '{' + joined(fields, member) + '}'; }

}  // namespace ibeet::pg
