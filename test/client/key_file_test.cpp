#include "cli/files/key_file.h"

#include "input/files/decoder.h"
#include "reading.h"

namespace ibeet::cli {
namespace {

template <class Object>
std::vector<SecretText> texts_in(const std::string& content) {
  KeyFile file("keys", input::memory_source(content));
  std::vector<SecretText> texts;
  while (file.next()) texts.push_back(file.parse<Object>().expose_secret_text());
  return texts;
}

TEST(KeyFile, SurvivesEditorsAndShells) {
  const std::vector<SecretText> keys = {TagKey::generate().expose_secret_text(),
                                        TagKey::generate().expose_secret_text()};
  const std::string a(keys[0]);
  const std::string b(keys[1]);
  const std::string windows = a + "\r\n" + b + "\r\n";
  std::string utf16 = "\xFF\xFE";
  for (const char c : windows) utf16.append({c, '\0'});
  const std::vector<std::string> contents = {a + "\n" + b, "\uFEFF" + windows,
                                             "# two keys\r\r " + a + "\t\r" + b + "\r", utf16};
  for (const std::string& content : contents) EXPECT_EQ(texts_in<TagKey>(content), keys);
}

TEST(KeyFile, ErrorsGiveTheLineButNotItsContent) {
  const std::string key(TagKey::generate().expose_secret_text());
  const std::string damaged =
      refusal([&] { texts_in<TagKey>(key + "\r\n\r\n" + key.substr(0, key.size() - 4)); });
  EXPECT_TRUE(mentions(damaged, {"keys, line 3"}));
  const std::string misplaced = refusal([&] { texts_in<Trapdoor>(key); });
  EXPECT_TRUE(mentions(misplaced, {"keys, line 1", "tag key", "trapdoor"}));
  EXPECT_FALSE(mentions(damaged + misplaced, {key.substr(24, 12)}));
}

TEST(KeyFile, AnEndlessLineIsRefused) {
  for (const char filler : {'a', '\0'}) {
    KeyFile file("keys", [filler](std::span<char> buffer) {
      std::fill(buffer.begin(), buffer.end(), filler);
      return buffer.size();
    });
    EXPECT_TRUE(mentions(refusal([&] { file.next(); }), {"line 1", "longer"}));
  }
}

}  // namespace
}  // namespace ibeet::cli
