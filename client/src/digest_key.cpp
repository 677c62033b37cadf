#include "digest_key.h"

#include <algorithm>
#include <charconv>

namespace ibeet::client {
namespace {

constexpr std::string_view kMaskedKey = "plan_key_";  // and then the tag key
constexpr size_t kDigestSize = 16;

// No canonical value starts with this byte, so none of these is a value's tag.
Tag private_tag(const std::string& text, const TagKey* tag_key) {
  return tag_of(bytes_of("\xff" + text), tag_key);
}

// The check differs for each digest key, and so does the mask.
SecretBytes masked(SecretBytes bytes, const std::string& check, const TagKey* tag_key) {
  const Tag mask = private_tag("ibeet digest key " + check, tag_key);
  for (size_t i = 0; i < bytes.size(); ++i) bytes[i] ^= mask.digest.at(i);
  return bytes;
}

// What is no key gives one that fails the check.
SecretBytes key_in_hex(std::string_view text) {
  SecretBytes bytes(sizeof(Tag::digest));
  for (size_t i = 0; i < bytes.size() && 2 * i + 2 <= text.size(); ++i)
    std::from_chars(text.data() + 2 * i, text.data() + 2 * i + 2, bytes[i], 16);
  return bytes;
}

}  // namespace

DigestKey DigestKey::generate() {
  const TagKey random = TagKey::generate();
  const Tag secret = private_tag("ibeet new digest key", &random);
  DigestKey key;
  key.secret_.assign(secret.digest.begin(), secret.digest.end());
  return key;
}

std::optional<DigestKey> DigestKey::find(const Fields& table, const TagKey* tag_key) {
  const std::string check = table.one("plan_check");
  for (const TagKey* each : std::array<const TagKey*, 2>{tag_key, nullptr}) {
    DigestKey key;
    key.secret_ = masked(key_in_hex(table.one(std::string(kMaskedKey) + spelled(each))), check, each);
    if (key.digest("check", "") == check) return key;
  }
  return std::nullopt;
}

std::string DigestKey::digest(std::string_view purpose, std::string_view text) const {
  SecretBytes input;
  input.reserve(secret_.size() + purpose.size() + 1 + text.size());
  input.insert(input.end(), secret_.begin(), secret_.end());
  input.insert(input.end(), purpose.begin(), purpose.end());
  input.push_back(0);
  input.insert(input.end(), text.begin(), text.end());
  return to_hex(ByteView(tag_of(input).digest).first(kDigestSize));
}

void DigestKey::store(Fields& table, const TagKey* tag_key) const {
  const std::string check = digest("check", "");
  table.set("plan_check", {check});
  table.set(std::string(kMaskedKey) + spelled(tag_key), {to_hex(masked(secret_, check, tag_key))});
}

void prune_digest_keys(Declaration& declaration) {
  Texts accepted;
  for (const Fields& column : declaration.columns)
    accepted.insert(column.all("tag_keys").begin(), column.all("tag_keys").end());
  if (accepted.empty()) accepted = {spelled(nullptr)};
  std::erase_if(declaration.table.by_key, [&accepted](const auto& field) {
    return field.first.starts_with(kMaskedKey) && !accepted.contains(field.first.substr(kMaskedKey.size()));
  });
}

std::string long_id(const TagKey& key) {
  return to_hex(ByteView(private_tag("ibeet long id", &key).digest).first(kDigestSize));
}

}  // namespace ibeet::client
