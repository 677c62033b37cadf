#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "ibeet/ibeet.h"
#include "ibeet/plan/row_encryptor.h"
#include "plan/derivations.h"

namespace ibeet::plan {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

// The columns start on line 5.
std::string with_columns(const std::string& columns, const std::string& setting = "") {
  return "[tables.t]\nowner = 'o'\n" + setting + "\ncolumns.o = { clear = true }\n" + columns;
}

Plan parse(const std::string& text, const std::string& list = "") {
  return parse_plan(text, "dir/p.toml", [&list](const auto&) { return list; });
}

Column column(const std::string& settings, const std::string& list = "") {
  return parse(with_columns("columns.c = {" + settings + "}"), list).tables[0].columns[1];
}

std::string values(const std::string& settings, const std::string& list = "") {
  std::string all;
  for (const Value& value : column(settings, list).values) all += value.text + ' ';
  return all;
}

template <class Action>
std::string message_of(const Action& action) try {
  action();
  return "no error";
} catch (const Error& error) {
  return error.what();
}

TEST(Plan, FillsInDefaultsAndStartsPathsFromItsFolder) {
  const Plan plan = parse("params = 'a.params'\ntag_key = '/k'\n" +
                          with_columns("columns.Z = {}\ncolumns.a = { from = 'X Y' }"));
  EXPECT_EQ(plan.keys.params, "dir/a.params");
  EXPECT_EQ(plan.table("T").keys.tag_key, "/k");
  const std::vector<Column>& columns = plan.tables[0].columns;
  EXPECT_EQ(columns[1].name + columns[1].from + columns[1].scope, "zzt.z");
  EXPECT_EQ(columns[2].from, "x y");
  EXPECT_EQ(columns[2].line, 8U);
}

TEST(Plan, MeaningsAreFrozen) {
  EXPECT_EQ(column("").meaning(), "text");
  EXPECT_EQ(column("type = 'day'").meaning(), "date");
  EXPECT_EQ(column("type = 'partial-date'").meaning(), "partial-date");
  EXPECT_EQ(column("type = 'partial-date', derive = 'year'").meaning(), "date year");
  EXPECT_EQ(column("type = 'timestamp', time_zone = true, derive = 'month'").meaning(), "timestamptz month");
  EXPECT_EQ(column("derive = 'prefix', length = 3").meaning(), "text prefix 3");
  EXPECT_EQ(column("derive = 'bands', edges = [18.50, '25.0', 3e1]").meaning(), "number bands 18.5 25 30");
  EXPECT_EQ(column("derive = 'map', map = { a = 'b' }").meaning(), "text map");
  EXPECT_EQ(column("derive = 'shift'").meaning(), "date shift");
}

TEST(Plan, ValuesAreCanonicalAndInOrder) {
  EXPECT_EQ(values("type = 'number', values = [10, 9.50, '-2', -10, 1e1, -inf]"), "-Infinity -10 -2 9.5 10 ");
  EXPECT_EQ(values("type = 'number', range = [-0.2, 0.2], step = 0.1"), "-0.2 -0.1 0 0.1 0.2 ");
  EXPECT_EQ(values("type = 'date', range = [2020-02-28, '2020-03-01']"), "2020-02-28 2020-02-29 2020-03-01 ");
  EXPECT_EQ(values("derive = 'month', range = ['2019-12', '2020-01']"), "2019-12-01 2020-01-01 ");
  EXPECT_EQ(values("derive = 'bands', edges = [0, 5]"), "-Infinity 0 5 ");
  EXPECT_EQ(values("derive = 'prefix', length = 3, values = 'f'", "I10\r\nE11.9\r\n\r\nE11.2"), "E11 I10 ");
  EXPECT_EQ(values("values = 'f', values_column = 'Code'", "name;code\nb;2\na;1\n"), "1 2 ");
  EXPECT_EQ(values("derive = 'map', map = 'f'", "b,y\na,x\nc,x\n"), "x y ");
  EXPECT_EQ(values("type = 'boolean'"), "false true ");
  const Column listed = column("values = 'f'", "b\n\na\n");
  EXPECT_EQ(listed.values_file, "dir/f");
  EXPECT_EQ(listed.values[0].line, 3U);
}

TEST(Plan, NamesTheLineOfAMistakeInAColumn) {
  for (const auto& [settings, cause] : std::vector<std::pair<std::string, std::string>>{
           {"claer = true", "\"claer\" is unknown"},
           {"clear = 'false'", "true or false"},
           {"clear = ", "not TOML"},
           {"derive = 'decade'", "takes one of"},
           {"derive = 'shift', type = 'partial-date'", "takes one of"},
           {"derive = 'prefix'", "needs \"length\""},
           {"derive = 'prefix', length = -1", "whole number"},
           {"edges = [1]", "only for derive"},
           {"derive = 'bands', edges = [2, 2.0]", "above the one before"},
           {"derive = 'bands', edges = [nan]", "finite"},
           {"derive = 'bands', edges = [0.12345678901234567]", "would round"},
           {"derive = 'bands', edges = ['1,000']", "no comma"},
           {"derive = 'map', map = { E11.9 = 'x' }", "has a dot"},
           {"derive = 'map', map = 'f'", "dir/f: line 2: line 1 maps the same"},
           {"values = 'f'", "dir/f: line 1: the line has several cells"},
           {"from = 'A', derive = 'map', map = 'f'", "line 1: this looks like a header"},
           {"values = [250.10]", "quotes"},
           {"values = []", "no value"},
           {"values = ['abc'], pad_to = 2", "longer than"},
           {"type = 'number', range = [0, 10], step = 3", "do not land"},
           {"type = 'number', range = [0, 10], step = 0", "above 0"},
           {"type = 'number', range = [0, 1e9]", "at most 1,000,000"},
           {"range = [1, 2]", "numbers and dates"},
           {"clear = true, index = true", "encrypted column"},
           {"scope = 'a b'", "scope"},
           {"from = 'O'", "shows in clear"}}) {
    const std::string text = with_columns("columns.c = {" + settings + "}");
    EXPECT_THAT(message_of([&] { parse(text, "a,x\na,y\n"); }),
                AllOf(testing::StartsWith("dir/p.toml, line 5: "), HasSubstr(cause)));
  }
}

TEST(Plan, NamesTheLineOfAMistakeInATable) {
  for (const auto& [setting, cause] :
       std::vector<std::pair<std::string, std::string>>{{"perod = 'c'", "unknown"},
                                                        {"period = 'x'", "no column"},
                                                        {"period = 'c'", "must hold dates"},
                                                        {"primary_key = ['o', 'c']", "must be clear"},
                                                        {"inline = true", "no labels"},
                                                        {"link = { nickname = 'n' }", "unknown"},
                                                        {"file = { date_order = 'uk' }", "dmy"}}) {
    const std::string text = with_columns("columns.c = {}", setting);
    EXPECT_THAT(message_of([&] { parse(text); }), AllOf(HasSubstr("line 3: "), HasSubstr(cause)));
  }
  EXPECT_THAT(message_of([] { parse(with_columns("columns.c = {}\ncolumns.C = {}")); }), HasSubstr("twice"));
  std::string deep = "a";
  for (int i = 0; i < 100'000; ++i) deep += ".a";
  EXPECT_THAT(message_of([&] { parse(deep + " = 1"); }), HasSubstr("dots"));
}

TEST(Plan, SharesAScopeOnlyOnPurpose) {
  const std::string text = with_columns("columns.a = {}\ncolumns.b = { scope = 'T.A' }");
  EXPECT_THAT(message_of([&] { parse(text); }), HasSubstr("line 6: the column on line 5"));
  EXPECT_EQ(parse("shared_scopes = ['t.a']\n" + text).tables[0].columns[2].scope, "t.a");
}

TEST(Plan, ShowsNoTrueDateBesideAShiftedOne) {
  const std::string columns =
      "columns.d = { derive = 'shift', clear = true }\ncolumns.e = { type = 'date' }\n";
  EXPECT_EQ(parse(with_columns(columns, "period = 'd'")).tables[0].period_column, "d");
  for (const std::string& text :
       {with_columns(columns, "period = 'e'"), with_columns(columns, "period = 2024"),
        with_columns(columns + "[tables.u]\nidentity = 'i'\nperiod = 'e'\ncolumns.e.type = 'date'")}) {
    EXPECT_THAT(message_of([&] { parse(text); }), HasSubstr("give the shift away"));
  }
  EXPECT_THAT(message_of([&] {
                parse(with_columns(columns + "columns.y = { from = 'd', derive = 'year', clear = true }"));
              }),
              HasSubstr("shows in clear"));
}

TEST(Derivation, IsExactAtTheEdges) {
  const auto derived = [](const std::string& settings, std::string_view value) {
    std::string scratch;
    return std::string(derive(column(settings), value, 1, scratch));
  };
  const std::string bands = "derive = 'bands', edges = [-1.5, 0, 18.5, 100]";
  EXPECT_EQ(derived(bands, "18.49999999999999999999"), "0");
  EXPECT_EQ(derived(bands, "18.5"), "18.5");
  EXPECT_EQ(derived(bands, "-1.51"), "-Infinity");
  EXPECT_EQ(derived(bands, "-0.01"), "-1.5");
  EXPECT_EQ(derived(bands, "Infinity"), "100");
  EXPECT_THROW(derived(bands, "NaN"), Error);
  EXPECT_EQ(derived("derive = 'prefix', length = 2", "é😀x"), "é😀");
  EXPECT_EQ(derived("derive = 'prefix', length = 2", "a b"), "a");
  EXPECT_EQ(derived("derive = 'year'", "0984-01-01"), "984");
  EXPECT_EQ(derived("derive = 'month'", "1984"), "");
  EXPECT_EQ(derived("derive = 'shift'", "2020-03-01 05:06:07+00"), "2020-02-23 05:06:07+00");
  EXPECT_THROW(derived("derive = 'shift'", "0001-01-02"), Error);
}

TEST(RowEncryptor, GivesLabelledCellsAndTheirCapsule) {
  const Plan plan = parse(with_columns(
      "columns.d = { derive = 'shift', clear = true }\ncolumns.dx = { values = ['E11.9'], null = 'NA' }\n"
      "columns.dx3 = { from = 'dx', derive = 'prefix', length = 3, null = 'NA' }",
      "period = 'd'"));
  const MasterKey authority = setup();
  const TagKey tag_key = TagKey::generate();
  const TagKey shift_key = TagKey::generate();
  EXPECT_THROW(RowEncryptor(plan.tables[0], {authority.params(), tag_key}), Error);
  EXPECT_THROW(RowEncryptor(plan.tables[0], {authority.params(), tag_key, std::nullopt, tag_key}), Error);
  RowEncryptor encryptor(plan.tables[0], {authority.params(), tag_key, std::nullopt, shift_key});
  EXPECT_THAT(encryptor.sources(), ElementsAre("o", "d", "dx"));

  EXPECT_THAT(message_of([&] {
                encryptor.encrypt(std::vector<Cell>{"ann", "2024-01-01", "B20"});
              }),
              AllOf(HasSubstr("column \"dx\""), Not(HasSubstr("B20"))));
  EXPECT_THROW(encryptor.encrypt(std::vector<Cell>{"", "2024-01-01", "NA"}), Error);
  EXPECT_TRUE(encryptor.encrypt(std::vector<Cell>{"ann", std::nullopt, "NA"}).capsules.empty());

  const EncryptedRow row = encryptor.encrypt(std::vector<Cell>{" ann ", "1 Jan 2024", "E11.9"});
  EXPECT_EQ(row.cells[0], "ann");
  EXPECT_EQ(row.cells[1],
            date_of_day(day_number("2024-01-01") - int64_t{7} * weeks_of_shift(shift_key, "ann")));
  ASSERT_EQ(row.capsules.size(), 1U);
  const Ciphertext value = Ciphertext::from_text(row.cells[3].value_or(""));
  EXPECT_EQ(value.view().label(), (Label{scope_id("t.dx3"), 2023}));
  EXPECT_EQ(value.view().tag_key_id(), tag_key.id());
  EXPECT_EQ(text_of(Decryptor(Extractor(authority).extract("ann")).open(row.capsules[0]).decrypt(value)),
            "E11");
}

}  // namespace
}  // namespace ibeet::plan
