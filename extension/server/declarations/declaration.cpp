#include "server/declarations/declaration.h"

#include <charconv>

#include "glue/text_encoding.h"
#include "glue/types.h"

namespace ibeet::pg {
namespace {

constexpr size_t kMostItems = 64;  // in a list, since the guard may try each

using Texts = std::vector<std::string>;

// Hands out each field once, so that a misspelt one is left over.
class FieldReader {
 public:
  explicit FieldReader(Fields fields) : fields_(std::move(fields)) {}

  Texts optional(const char* key) {
    auto field = fields_.extract(key);
    if (!field) return {};
    if (field.mapped().size() > kMostItems)
      refuse_declaration('"' + field.key() + "\" has over " + std::to_string(kMostItems) + " items");
    return std::move(field.mapped());
  }

  Texts required(const char* key) {
    Texts texts = optional(key);
    if (texts.empty()) refuse_declaration('"' + std::string(key) + "\" is missing");
    return texts;
  }

  void finish() const {
    for (const auto& [key, texts] : fields_) {
      if (!key.starts_with("plan_")) refuse_declaration("field \"" + key + "\" is unknown, or out of place");
    }
  }

 private:
  Fields fields_;
};

unsigned number_in(std::string_view text, unsigned most, const char* complaint, int base = 10) {
  unsigned number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number, base);
  if (error != std::errc() || end != text.data() + text.size() || number > most)
    refuse_declaration(complaint);
  return number;
}

template <class Id>
Id id_in_hex(std::string_view text, const char* complaint) {
  Id id{};
  if (text.size() != 2 * id.size()) refuse_declaration(complaint);
  for (size_t i = 0; i < id.size(); ++i)
    id[i] = static_cast<uint8_t>(number_in(text.substr(2 * i, 2), UINT8_MAX, complaint, 16));
  return id;
}

KeyMark tag_key_in(std::string_view text) {
  if (text == "none") return kNoKey;
  if (text == "unnamed") return kUnnamedKey;
  return static_cast<KeyMark>(number_in(text, UINT16_MAX, R"(a tag key is its id, "none" or "unnamed")"));
}

ValueType type_in(std::string_view text) {
  if (text == "none") return ValueType::unknown;
  for (uint8_t code = 1; code <= static_cast<uint8_t>(ValueType::match_key); ++code) {
    if (value_type_name(ValueType{code}) == text) return ValueType{code};
  }
  refuse_declaration(R"(a type is one that ibeet_describe gives, or "none")");
}

std::optional<ScopeId> scope_in(std::string_view text) {
  if (text == "none") return std::nullopt;
  return id_in_hex<ScopeId>(text, R"(a scope is its id in 16 hex digits, or "none")");
}

DeclaredColumn encrypted_column(FieldReader& fields) {
  DeclaredColumn column;
  for (const std::string& text : fields.required("tag_keys")) column.tag_keys.insert(tag_key_in(text));
  for (const std::string& text : fields.required("types")) column.types.insert(type_in(text));
  for (const std::string& text : fields.required("scopes")) column.scopes.insert(scope_in(text));
  for (const std::string& text : fields.optional("identity_suffixes")) {
    if (!text.empty() && (text.size() == 1 || text.rfind('/') != 0))
      refuse_declaration(R"(the suffix of an identity is "" or "/SCOPE")");
    column.identity_suffixes.emplace(to_utf8(bytes_of(text)));
  }
  if (column.identity_suffixes.empty()) column.identity_suffixes.emplace();
  for (const std::string& text : fields.optional("bucket_bits"))
    column.bucket_bits =
        number_in(text, kMaxBucketBits, "\"bucket_bits\" is no number of bits that a bucket has");
  return column;
}

// No setting changes how these are printed.
bool can_name_owners(const FormData_pg_type& type) {
  return type.typcategory == TYPCATEGORY_STRING || type.oid == INT2OID || type.oid == INT4OID ||
         type.oid == INT8OID || type.oid == NUMERICOID || type.oid == UUIDOID;
}

}  // namespace

Declaration::Declaration(const DeclarationText& written, Oid table) {
  FieldReader head(written.table);
  for (const std::string& id : head.required("authorities"))
    authorities.insert(id_in_hex<AuthorityId>(id, "an authority is its id in 64 hex digits"));
  for (const std::string& identity : head.optional("identities"))
    identities.emplace(to_utf8(bytes_of(identity)));
  head.finish();
  if (written.columns.empty()) refuse_declaration("\"columns\" is missing");

  const Oid ciphertext = call([] { return own_type("ibeet_ciphertext"); });
  std::set<AttrNumber> numbers;
  for (const Fields& each : written.columns) {
    FieldReader fields(each);
    const Texts names = fields.required("name");
    const std::string& name = names.front();
    if (names.size() > 1 || name.size() >= NAMEDATALEN)
      refuse_declaration("\"name\" is not one column's name");
    const AttrNumber number = call([&] { return get_attnum(table, name.c_str()); });
    if (number <= 0) refuse_declaration("the table has no column \"" + name + '"');
    if (!numbers.insert(number).second) refuse_declaration("column \"" + name + "\" is there twice");
    const FormData_pg_type type = call([&] { return base_type_row(get_atttype(table, number)); });
    if (type.oid == ciphertext) {
      DeclaredColumn& column = encrypted.emplace_back(encrypted_column(fields));
      column.name = name;
      column.number = number;
    } else if (const Texts roles = fields.optional("role"); !roles.empty()) {
      if (roles != Texts{"owner"}) refuse_declaration(R"(the only role is "owner")");
      if (owner || !identities.empty())
        refuse_declaration("a table has one owner column, or else identities");
      if (!can_name_owners(type))
        refuse_declaration("owner column \"" + name + "\" must hold text, integers, numerics or uuids");
      owner = {number, type.oid};
    }
    fields.finish();
  }
}

const DeclaredColumn* Declaration::column(AttrNumber number) const {
  const auto found = std::ranges::find(encrypted, number, &DeclaredColumn::number);
  return found != encrypted.end() ? &*found : nullptr;
}

bool Declaration::includes(const Declaration& other) const {
  using std::ranges::includes;
  const auto is_wider = [&other](const DeclaredColumn& ours) {
    const DeclaredColumn* theirs = other.column(ours.number);
    return theirs != nullptr && includes(ours.tag_keys, theirs->tag_keys) &&
           includes(ours.types, theirs->types) && includes(ours.scopes, theirs->scopes) &&
           includes(ours.identity_suffixes, theirs->identity_suffixes);
  };
  return owner == other.owner && identities.empty() == other.identities.empty() &&
         includes(identities, other.identities) && includes(authorities, other.authorities) &&
         std::ranges::all_of(encrypted, is_wider);
}

}  // namespace ibeet::pg
