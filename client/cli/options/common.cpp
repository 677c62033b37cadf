#include "cli/options/common.h"

#include <libpq-fe.h>

#include <algorithm>
#include <memory>

#include "cli/files/io.h"
#include "ibeet/error.h"
#include "ibeet/format.h"
#include "ibeet/scope.h"
#include "input/cells/text.h"

namespace ibeet::cli {
namespace {

std::string setting(std::string_view keyword, std::string_view value) {
  std::string text = ' ' + std::string(keyword) + "='";
  for (const char c : value) {
    if (c == '\'' || c == '\\') text += '\\';
    text += c;
  }
  return text + "'";
}

// An unescaped @ or / makes libpq read part of the password as the host or the database, and then show it.
bool has_unescaped_password(std::string_view uri) {
  uri.remove_prefix(uri.find("://") + 3);
  const std::string_view before_query = uri.substr(0, uri.find('?'));
  const size_t at = before_query.rfind('@');
  return at != std::string_view::npos && before_query.find_first_of("@/") < at && before_query.find(':') < at;
}

std::string settings_of(const std::string& database) {
  const bool is_uri = database.starts_with("postgresql://") || database.starts_with("postgres://");
  const bool is_name = database.find('=') == std::string::npos && database.find("://") == std::string::npos;
  if (is_name) return setting("dbname", database);
  if (is_uri && has_unescaped_password(database)) {
    throw UsageError("--db: in a URI's password or database name, write @ as %40 and / as %2F");
  }
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(
      PQconninfoParse(database.c_str(), nullptr), PQconninfoFree);
  if (!options)
    throw UsageError("--db is not a valid URI or conninfo string (not shown: it may hold a password)");
  std::string settings;
  for (const PQconninfoOption* option = options.get(); option->keyword != nullptr; ++option) {
    if (option->val != nullptr) settings += setting(option->keyword, option->val);
  }
  return settings;
}

}  // namespace

Option database_option() {
  return Option::optional("--db", "CONNINFO",
                          "URI, conninfo string or database name; PG* variables fill in the rest");
}

std::string connection_string(const Arguments& arguments) {
  const std::string database = arguments.get_or("--db", "");
  return "fallback_application_name=ibeet" + (database.empty() ? "" : settings_of(database)) +
         " client_encoding=UTF8";
}

Option params_option() { return Option::required("--params", "FILE", "The authority's public parameters"); }

Option keys_option() { return Option::required("--key", "FILE", "Secret keys, one a line").repeatable(); }

Option tag_key_option() {
  return Option::optional("--tag-key", "FILE", "The key that the values' tags are under");
}

Option writer_key_option() {
  return Option::optional("--writer-key", "FILE", "Gives each identity the same capsule every time");
}

Option encrypt_twice_option() {
  return Option::flag("--encrypt-twice", "Accept a value that is itself one of ibeet's ciphertexts");
}

Option out_option() {
  return Option::optional("--out", "FILE", "New file to write; default: standard output");
}

Option pad_to_option() {
  return Option::optional("--pad-to", "BYTES",
                          "Make all values up to this size look alike; refuse longer ones");
}

size_t pad_to(const Arguments& arguments) {
  return arguments.number("--pad-to", 1, kMaxValueSize).value_or(0);
}

std::string identity_argument(const Arguments& arguments, const std::string& option) {
  if (!input::is_text(arguments.get(option))) throw UsageError(option + " is not UTF-8");
  std::string identity = input::clean(arguments.get(option));
  if (identity.empty()) throw UsageError(option + " is empty");
  if (identity.size() > kMaxIdentitySize) {
    throw UsageError(option + " is over the limit of " + std::to_string(kMaxIdentitySize) + " bytes");
  }
  if (input::has_line_break(identity)) notice(option + " has several lines, and is taken as one identity");
  return identity;
}

std::vector<std::string> scope_arguments(const Arguments& arguments) {
  std::vector<std::string> scopes;
  for (const std::string& given : arguments.all("--scope")) {
    if (!input::is_text(given)) throw UsageError("--scope is not UTF-8");
    std::string scope = input::column_name(given);
    try {
      check_scope(scope);
    } catch (const Error& error) {
      throw UsageError(std::string("--scope: ") + error.what());
    }
    if (std::ranges::count(scopes, scope) == 0) scopes.push_back(std::move(scope));
  }
  return scopes;
}

}  // namespace ibeet::cli
