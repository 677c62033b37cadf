#pragma once

#include <gtest/gtest.h>

#include <cstdlib>

#include "error_of.h"
#include "ibeet/client/client.h"

namespace ibeet::client {

inline const MasterKey& master(Suite suite = Suite::ntru) {
  static std::map<Suite, MasterKey> made;
  if (!made.contains(suite)) made.emplace(suite, setup(suite));
  return made.at(suite);
}

inline SecretKey key_of(std::string_view identity, Suite suite = Suite::ntru) {
  static std::map<Suite, Extractor> extractors;
  return extractors.try_emplace(suite, master(suite)).first->second.extract(identity);
}

// Each test runs in a transaction that is rolled back, with an empty table t (n, note, secret). The extension
// may be in any schema.
class ServerTest : public testing::Test {
 protected:
  ServerTest() {
    transaction_.exec("CREATE TABLE public.t (n int UNIQUE, note text, secret " + sql("ibeet_ciphertext") +
                      ")");
  }

  // Never libpq's default, which may be a cluster that matters.
  static std::string conninfo() {
    const char* given = std::getenv("IBEET_TEST_CONNINFO");
    if (given == nullptr) throw std::runtime_error("IBEET_TEST_CONNINFO must name a throwaway database");
    return given + std::string(" client_encoding=UTF8");
  }

  std::string sql(std::string_view name) const { return database_.qualified(name); }

  template <class T, class... Parameters>
  T value_of(const std::string& query, const Parameters&... parameters) {
    const pqxx::result rows = execute(transaction_, query, parameters...);
    return rows.at(0).at(0).as<T>();
  }

  Writer writer(const WriterOptions& options = {}, size_t pad_to = 0, Suite suite = Suite::ntru) {
    return {database_,
            {"public", "t"},
            {Column::plain("n"), Column::plain("note"), Column::encrypted("secret", pad_to)},
            master(suite).params(),
            options};
  }

  // Row n belongs to "owner (n mod identities)" and holds "value n".
  static void write_numbered(Writer& writer, size_t rows, size_t identities) {
    for (size_t n = 0; n < rows; ++n) {
      writer.write("owner " + std::to_string(n % identities),
                   {std::to_string(n), std::nullopt, "value " + std::to_string(n)});
    }
    writer.finish();
  }

  static std::vector<SecretKey> numbered_keys(size_t identities, Suite suite = Suite::ntru) {
    std::vector<SecretKey> keys;
    for (size_t n = 0; n < identities; ++n) keys.push_back(key_of("owner " + std::to_string(n), suite));
    return keys;
  }

  std::vector<Ciphertext> stored() {
    std::vector<Ciphertext> ciphertexts;
    for (const auto& row :
         transaction_.exec("SELECT secret FROM public.t WHERE secret IS NOT NULL ORDER BY n")) {
      ciphertexts.push_back(row[0].as<Ciphertext>());
    }
    return ciphertexts;
  }

  std::string plaintext(Reader& reader, const Ciphertext& ciphertext) {
    return std::string(text_of(reader.decrypt(database_, ciphertext)));
  }

  void expect_numbered(Reader& reader, size_t rows) {
    const std::vector<Ciphertext> ciphertexts = stored();
    ASSERT_EQ(ciphertexts.size(), rows);
    for (size_t n = 0; n < rows; ++n)
      ASSERT_EQ(plaintext(reader, ciphertexts[n]), "value " + std::to_string(n));
  }

  pqxx::connection connection_{conninfo()};
  pqxx::work transaction_{connection_};
  Database database_{transaction_};
};

}  // namespace ibeet::client
