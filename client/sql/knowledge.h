// What a rewriter knows: the plan, and what it has worked out or checked for earlier statements.
#pragma once

#include <mutex>
#include <unordered_map>

#include "ibeet/sql/rewriter.h"

namespace ibeet::client {
struct Declaration;
}

namespace ibeet::sql {

struct TagHash {
  size_t operator()(const Tag& tag) const noexcept;
};
using TagNames = std::unordered_map<Tag, std::string_view, TagHash>;

struct Knowledge {
  Knowledge(plan::Plan its_plan, std::optional<TagKey> its_key, Options its_options)
      : plan(std::move(its_plan)), tag_key(std::move(its_key)), options(its_options) {}

  const TagKey* key() const { return tag_key ? &*tag_key : nullptr; }
  Tag tag(std::string_view value) const { return tag_of(bytes_of(value), key()); }
  // For a withheld value: a tag that no value has.
  Tag stand_in() const;
  // Of the column's declared values. They last as long as this.
  const TagNames& names_of(const plan::Column& column);

  const plan::Plan plan;
  const std::optional<TagKey> tag_key;
  const Options options;

  std::mutex mutex;  // for these two
  std::map<const plan::Column*, TagNames> names;
  std::map<const plan::Table*, std::string> agreed_declarations;
};

// What one statement needs to ask of the server. It can only lead to a refusal, or describe a table that is
// not in the plan.
class Catalog {
 public:
  struct Column {
    std::string name;
    bool is_clear;
    std::string type;
  };

  Catalog(Knowledge& knowledge, const Ask& ask) : knowledge_(knowledge), ask_(ask) {}

  // For SQL text: one of the extension's functions or types.
  std::string qualified(std::string_view name);
  // Throws unless the table that this SQL text names is declared as the plan says.
  void verify(const plan::Table& table, const std::string& sql_name);
  // For SQL text: the name of the authority that the table is declared under, or NULL if it has several.
  std::string authority_of(const plan::Table& table);
  // Whether there is a function of this name, and none gives anything that may be encrypted.
  bool gives_clear_rows(const std::string& function);
  // Empty if there is no such table.
  const std::optional<std::vector<Column>>& columns_of(const std::string& sql_name);

 private:
  Knowledge& knowledge_;
  const Ask& ask_;
  std::string schema_;
  std::vector<std::string> verified_;
  std::map<std::string, std::optional<std::vector<Column>>> columns_;
};

// From the text of ibeet_declaration().
client::Declaration declaration_in(const std::string& json);

std::string identifier(std::string_view name);
std::string literal(std::string_view text);
std::string joined(const std::vector<std::string>& parts, std::string_view separator = ", ");

}  // namespace ibeet::sql
