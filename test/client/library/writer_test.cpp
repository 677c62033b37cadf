#include "server_test.h"

namespace ibeet::client {
namespace {

using WriterTest = ServerTest;
using namespace std::string_literals;

TEST_F(WriterTest, KeepsOrderAndSharesOneCapsuleForEachIdentityAcrossBatches) {
  Writer rows = writer({.threads = 4});
  write_numbered(rows, 30'000, 7);
  EXPECT_EQ(rows.totals().rows, 30'000);
  EXPECT_EQ(rows.totals().values, 30'000);
  EXPECT_EQ(rows.totals().capsules, 7);
  EXPECT_GT(value_of<int>("SELECT count(DISTINCT cmin::text) FROM public.t"), 2) << "several COPY statements";
  EXPECT_TRUE(
      value_of<bool>("SELECT array_agg(n ORDER BY cmin::text::int, ctid) = array_agg(n ORDER BY n) "
                     "FROM public.t"));
  Reader reader(numbered_keys(7));
  expect_numbered(reader, 30'000);
  EXPECT_EQ(reader.capsules_fetched(), 7);
}

TEST_F(WriterTest, IdentitiesBeyondTheCacheGetMoreCapsules) {
  Writer rows = writer({.capsule_cache_bytes = 1'000});
  write_numbered(rows, 600, 5);
  EXPECT_EQ(rows.totals().capsules, 600);
  Reader reader(numbered_keys(5));
  expect_numbered(reader, 600);
}

TEST_F(WriterTest, CellsArriveAsGiven) {
  const std::vector<std::string> texts = {
      "", "\\N", "\\.", "a\tb\nc\r\nd\\", "Zoë Müller", "'); DROP TABLE t; --"};
  Writer rows = writer();
  for (size_t n = 0; n < texts.size(); ++n) rows.write("alice", {std::to_string(n), texts[n], texts[n]});
  rows.write("alice", {"10", std::nullopt, "\0\xff"s});
  rows.write("", {"11", "no identity is needed", std::nullopt});
  rows.finish();

  Reader reader({key_of("alice")});
  const pqxx::result result = transaction_.exec("SELECT note, secret FROM public.t ORDER BY n");
  ASSERT_EQ(result.size(), 8);
  for (unsigned n = 0; n < texts.size(); ++n) {
    EXPECT_EQ(result[n][0].as<std::string>(), texts[n]);
    EXPECT_EQ(plaintext(reader, result[n][1].as<Ciphertext>()), texts[n]);
  }
  EXPECT_TRUE(result[6][0].is_null());
  EXPECT_EQ(plaintext(reader, result[6][1].as<Ciphertext>()), "\0\xff"s);
  EXPECT_TRUE(result[7][1].is_null());
  EXPECT_EQ(rows.totals().values, 7);
}

TEST_F(WriterTest, NamesAreQuoted) {
  transaction_.exec(R"(CREATE TABLE public."a ""b"".c" ("x, Y" )" + sql("ibeet_ciphertext") + ")");
  const TableName table = database_.parse_table_name(R"(PUBLIC."a ""b"".c")");
  EXPECT_EQ(table.name, "a \"b\".c");
  Writer rows(database_, table, {Column::encrypted("x, Y")}, master().params());
  rows.write("alice", {"asthma"});
  rows.finish();
  EXPECT_EQ(value_of<int>("SELECT count(*) FROM " + database_.quoted(table)), 1);
}

TEST_F(WriterTest, AppliesPaddingAndTheTagKey) {
  const TagKey tag_key = TagKey::generate();
  Writer rows = writer({.tag_key = tag_key}, 100);
  rows.write("alice", {"1", std::nullopt, "asthma"});
  rows.finish();
  const Ciphertext ciphertext = stored().at(0);
  EXPECT_EQ(ciphertext.view().padded_size(), 128);
  Reader reader({key_of("alice")});
  EXPECT_EQ(hash_tag(ciphertext, reader.trapdoor2(database_, ciphertext)),
            tag_of(bytes_of("asthma"), &tag_key));
}

TEST_F(WriterTest, LabelsGoByColumnAndPeriodsByRow) {
  transaction_.exec("ALTER TABLE public.t ADD other " + sql("ibeet_ciphertext"));
  const std::vector columns{Column::plain("n"), Column::labelled("secret", "t.secret"),
                            Column::encrypted("other")};
  Writer rows(database_, {"public", "t"}, columns, master().params());
  rows.write("alice", {"1", "asthma", "x"}, 2024);
  rows.write("alice", {"2", "gout", "x"});
  EXPECT_EQ(error_of([&] { rows.write("alice", {"3", "flu", "x"}, 10'000); }), ErrorCode::invalid_argument);
  rows.finish();

  const ScopeId scope = scope_id("t.secret");
  const std::vector<Ciphertext> values = stored();
  ASSERT_EQ(values.size(), 2);
  EXPECT_EQ(values[0].view().label(), (Label{scope, 2024}));
  EXPECT_EQ(values[1].view().label(), (Label{scope, kNoPeriod}));
  Reader reader({key_of("alice")});
  EXPECT_EQ(plaintext(reader, values[0]), "asthma");
  EXPECT_EQ(rows.totals().capsules, 1);
  EXPECT_EQ(error_of([&] {
              Writer(database_, {"public", "t"}, columns, master().params(), {.is_inline = true});
            }),
            ErrorCode::invalid_argument);
}

TEST_F(WriterTest, AValueWriterTakesALabel) {
  const Label label{scope_id("t.secret"), 2025};
  const Ciphertext value =
      ValueWriter(master().params()).encrypt(database_, "alice", bytes_of("flu"), {.label = label});
  EXPECT_EQ(value.view().label(), label);
  Reader reader({key_of("alice")});
  EXPECT_EQ(plaintext(reader, value), "flu");
}

TEST_F(WriterTest, ABadRowIsRefusedAtOnceAndTheRestGoOn) {
  Writer rows = writer({}, 8);
  EXPECT_EQ(error_of([&] {
              rows.write("alice", {"1", "x", "over the width"});
            }),
            ErrorCode::invalid_argument);
  EXPECT_EQ(error_of([&] { rows.write("", {"1", "x", "y"}); }), ErrorCode::invalid_argument);
  EXPECT_EQ(error_of([&] { rows.write("alice", {"1", "x\0"s, "y"}); }), ErrorCode::invalid_argument);
  EXPECT_EQ(error_of([&] { rows.write("alice", {"1", "x"}); }), ErrorCode::invalid_argument);
  write_numbered(rows, 2, 1);
  Reader reader(numbered_keys(1));
  expect_numbered(reader, 2);
}

TEST_F(WriterTest, TakesTheLargestValueAndNoMore) {
  std::string value(kMaxValueSize + 1, 'v');
  Writer rows = writer();
  EXPECT_EQ(error_of([&] { rows.write("alice", {"1", std::nullopt, value}); }), ErrorCode::too_large);
  value.pop_back();
  rows.write("alice", {"1", std::nullopt, value});
  rows.write("alice", {"2", std::nullopt, "small"});
  rows.finish();
  EXPECT_EQ(value_of<int>("SELECT count(DISTINCT cmin::text) FROM public.t"), 2) << "it travels alone";
  Reader reader({key_of("alice")});
  EXPECT_TRUE(plaintext(reader, stored().at(0)) == value);
}

TEST_F(WriterTest, TheServersRefusalIsFinal) {
  transaction_.exec("INSERT INTO public.t (n) VALUES (15000)");
  Writer rows = writer();
  EXPECT_THROW(write_numbered(rows, 60'000, 2), pqxx::unique_violation);
  EXPECT_LE(rows.totals().rows, 15'000);
  EXPECT_THROW(rows.write("alice", {"-1", "x", "y"}), pqxx::unique_violation);
  EXPECT_THROW(rows.finish(), pqxx::unique_violation);
}

TEST_F(WriterTest, AnAbandonedWriterLeavesTheTransactionUsable) {
  {
    Writer rows = writer();
    for (int n = 0; n < 25'000; ++n) rows.write("alice", {std::to_string(n), std::nullopt, "x"});
  }
  EXPECT_LT(value_of<int>("SELECT count(*) FROM public.t"), 25'000);
}

TEST_F(WriterTest, NoCapsuleIsReusedAfterARollback) {
  Writer rows = writer();
  transaction_.exec("SAVEPOINT before");
  write_numbered(rows, 3, 1);
  transaction_.exec("ROLLBACK TO before");
  write_numbered(rows, 2, 1);
  Reader reader(numbered_keys(1));
  expect_numbered(reader, 2);
}

TEST_F(WriterTest, RlweCapsulesAreSpreadOverStatements) {
  Writer rows = writer({}, 0, Suite::rlwe);
  for (int n = 0; n < 12; ++n)
    rows.write("owner " + std::to_string(n), {std::to_string(n), std::nullopt, "x"});
  rows.finish();
  EXPECT_EQ(value_of<int>("SELECT count(DISTINCT cmin::text) FROM public.t"), 2);
  Reader reader({key_of("owner 11", Suite::rlwe)});
  EXPECT_EQ(plaintext(reader, stored().at(11)), "x");
}

}  // namespace
}  // namespace ibeet::client
