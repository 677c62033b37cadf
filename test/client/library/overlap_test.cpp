#include "server_test.h"

namespace ibeet::client {
namespace {

// With a table that two transactions can see.
class OverlapTest : public ServerTest {
 protected:
  OverlapTest() { run_apart("CREATE TABLE public.overlap (secret " + sql("ibeet_ciphertext") + ")"); }
  ~OverlapTest() override {
    transaction_.abort();
    run_apart("DROP TABLE public.overlap");
  }

  void run_apart(const std::string& statement) { pqxx::nontransaction(other_).exec(statement); }

  static void write(pqxx::transaction_base& transaction, const WriterOptions& options) {
    Writer rows(Database(transaction), {"public", "overlap"}, {Column::encrypted("secret")},
                master().params(), options);
    rows.write("alice", {"asthma"});
    rows.finish();
  }

  pqxx::connection other_{conninfo()};
  const TagKey north_ = TagKey::generate();
  const TagKey south_ = TagKey::generate();
};

TEST_F(OverlapTest, TheFirstWriterOfAnEmptyColumnDecidesItsTagKey) {
  write(transaction_, {.tag_key = north_});
  pqxx::work later(other_);
  EXPECT_EQ(error_of([&] { write(later, {.tag_key = south_}); }), ErrorCode::invalid_argument);
  write(later, {.tag_key = north_});
  write(later, {.tag_key = south_, .allows_mixed = true});
}

TEST_F(OverlapTest, AWriterMayStillChangeTheTagKeyOfAColumnWithValues) {
  pqxx::nontransaction apart(other_);
  write(apart, {.tag_key = north_});
  apart.commit();
  write(transaction_, {.tag_key = north_});
  pqxx::work later(other_);
  write(later, {.tag_key = south_});
  later.commit();
  EXPECT_EQ(value_of<int>("SELECT count(*) FROM public.overlap"), 3);
}

}  // namespace
}  // namespace ibeet::client
