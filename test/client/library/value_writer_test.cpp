#include <set>

#include "server_test.h"

namespace ibeet::client {
namespace {

using ValueWriterTest = ServerTest;

TEST_F(ValueWriterTest, SingleInsertsShareOneCapsule) {
  const std::string size = "SELECT pg_catalog.pg_total_relation_size('public.small')";
  transaction_.exec("CREATE TABLE public.small (patient text, secret " + sql("ibeet_ciphertext") + ")");
  const WriterKey key = WriterKey::generate();
  std::set<CapsuleId> capsules;
  constexpr size_t kRows = 2000;
  for (size_t n = 0; n < kRows; ++n) {
    // As if each came from a process of its own.
    ValueWriter writer(master().params(), {.writer_key = key});
    const Ciphertext value = writer.encrypt(database_, "alice", bytes_of(std::to_string(n)));
    execute(transaction_, "INSERT INTO public.small VALUES ('alice', $1)", value);
    capsules.insert(value.view().capsule_id());
  }
  ASSERT_EQ(capsules.size(), 1U);
  const size_t capsule_bytes =
      database_.get_capsules(std::vector(capsules.begin(), capsules.end())).at(0).bytes().size();
  EXPECT_LE(value_of<size_t>(size) + capsule_bytes, 250 * kRows);
}

TEST_F(ValueWriterTest, StoresTheCapsuleAgainAfterARollback) {
  ValueWriter writer(master().params());
  transaction_.exec("SAVEPOINT attempt");
  const Ciphertext lost = writer.encrypt(database_, "alice", bytes_of("flu"));
  transaction_.exec("ROLLBACK TO attempt");
  EXPECT_TRUE(database_.get_capsules(std::vector<CapsuleId>{lost.view().capsule_id()}).empty());

  Reader reader({key_of("alice")});
  EXPECT_EQ(plaintext(reader, writer.encrypt(database_, "alice", bytes_of("gout"))), "gout");
  EXPECT_EQ(error_of([&] { writer.encrypt(database_, "alice", lost.bytes()); }), ErrorCode::invalid_argument);
}

}  // namespace
}  // namespace ibeet::client
