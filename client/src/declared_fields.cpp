// The part of declaration.h that needs no libpqxx.
#include <algorithm>

#include "declaration.h"

namespace ibeet::client {

const Texts& Fields::all(const std::string& key) const {
  static const Texts none;
  const auto found = by_key.find(key);
  return found != by_key.end() ? found->second : none;
}

void Fields::set(const std::string& key, Texts texts) {
  by_key.erase(key);
  if (!texts.empty()) by_key.emplace(key, std::move(texts));
}

const Fields* Declaration::column(std::string_view name) const {
  const auto found =
      std::ranges::find_if(columns, [name](const Fields& each) { return each.one("name") == name; });
  return found != columns.end() ? &*found : nullptr;
}

std::string Declaration::owner() const {
  const auto found =
      std::ranges::find_if(columns, [](const Fields& each) { return each.one("role") == "owner"; });
  return found != columns.end() ? found->one("name") : "";
}

Texts suffixes_of(const Fields& column) {
  const Texts& suffixes = column.all("identity_suffixes");
  return suffixes.empty() ? Texts{""} : suffixes;
}

}  // namespace ibeet::client
