#include "log/masking.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "ibeet/ibeet.h"

namespace ibeet::pg {
namespace {

std::string masked(std::string_view sql, bool backslash_always_escapes = false) {
  return mask_constants(sql, backslash_always_escapes).text;
}

TEST(Masking, HidesEveryFormOfConstant) {
  EXPECT_EQ(masked("SELECT f('it''s', 42.5e3, $1, t1.c2)"), "SELECT f('?', ?, $1, t1.c2)");
  EXPECT_EQ(masked(R"(SELECT E'a\'b', 'c\', "it's")"), R"(SELECT E'?', '?', "it's")");
  EXPECT_EQ(masked(R"(SELECT 'a\'b', c)", true), "SELECT '?', c");
  EXPECT_EQ(masked("SELECT E'a'\n'b\\'c', d"), "SELECT E'?'\n'?', d");
  EXPECT_EQ(masked("SELECT $x$ a $$ b $x$, a$b"), "SELECT $x$?$x$, a$b");
  EXPECT_EQ(masked("SELECT 'unfinished"), "SELECT '?'");
}

TEST(Masking, KeepsWhatAnAuditNeeds) {
  EXPECT_EQ(masked("/* it's /* nested */ */ DROP TABLE t -- it's\n; SELECT 'a'"),
            "/* it's /* nested */ */ DROP TABLE t -- it's\n; SELECT '?'");
  EXPECT_EQ(masked("DO $$ BEGIN DELETE FROM t WHERE d = 'flu'; END $$"),
            "DO $$ BEGIN DELETE FROM t WHERE d = '?'; END $$");
  EXPECT_EQ(masked("DO 'BEGIN EXECUTE ''DROP TABLE t''; END'"), "DO 'BEGIN EXECUTE 'DROP TABLE t'; END'");
}

TEST(Masking, OnlyCodeCanPassAPlaintext) {
  EXPECT_TRUE(mask_constants("SELECT crypto.IBEET_TAG_OF('a')", false).passes_plaintext);
  EXPECT_TRUE(mask_constants("DO $$ BEGIN PERFORM ibeet_encrypt('a', 'b'); END $$", false).passes_plaintext);
  EXPECT_FALSE(mask_constants("SELECT 'ibeet_tag_of' /* ibeet_encrypt */", false).passes_plaintext);
}

TEST(Masking, HidesSecretsWhereverTheyStand) {
  const std::string key(std::string_view(StudyKey::generate().expose_secret_text()));
  const std::string tag = tag_of(bytes_of("flu")).to_text();
  EXPECT_EQ(mask_secrets("a " + key + ", " + tag), "a ibeet-study-key:(hidden), ibeet-tag:(hidden)");
  EXPECT_EQ(masked("SELECT -- " + key), "SELECT -- ibeet-study-key:(hidden)");
  EXPECT_FALSE(quotes_secret("ibeet-ciphertext:" + std::string(100, 'A')));
}

// A masked message passes the filter again, and must then be let through.
TEST(Masking, LeavesNothingToMask) {
  const auto piece = rc::gen::element<std::string>("'", "\"", "$$", "E", "\\", "--", "/*", "*/", "\n", " DO ",
                                                   "1", "ibeet-tag:", "ibeet-", "AAAAAAAAAAAAAAAA");
  EXPECT_TRUE(rc::check([&piece](bool backslash_always_escapes) {
    std::string sql;
    for (const std::string& each : *rc::gen::container<std::vector<std::string>>(piece)) sql += each;
    RC_ASSERT(!quotes_secret(mask_secrets(sql)) && !quotes_secret(masked(sql, backslash_always_escapes)));
  }));
}

}  // namespace
}  // namespace ibeet::pg
