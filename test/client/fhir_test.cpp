#include "input/files/json_path.h"
#include "input/files/table.h"
#include "reading.h"

namespace ibeet::input {
namespace {

std::string at(const std::string& path, std::string_view line) {
  TableReader table(memory_source(line), {{path}}, {.allows_absent_paths = true});
  table.next();
  return std::string(table.cells()[0].value_or("NULL"));
}

TEST(JsonPaths, ChooseAnElementByWhatItHolds) {
  for (const char* codings :
       {R"([{"system":"urn:A","code":"1"},{"system":"urn:b","code":"2"}])",
        R"([{"code":"2"},{"code":"3","system":"urn:a:b"},{"code":"1","system":"urn:a"}])",
        R"([{"system":"urn:a","code":"1"},{"system":"urn:a","code":"1"}])"}) {
    const std::string line = std::string(R"({"coding":)") + codings + "}";
    for (const char* path : {"coding[system=urn:a].code", "coding[system='urn:a'][0].code"})
      EXPECT_EQ(at(path, line), "1") << line;
    EXPECT_EQ(at("coding[system=urn:c].code", line), "NULL");
  }
  const char* nested = R"({"e":[{"url":"x","e":[{"url":"b","v":1}]},
      {"e":[{"url":"a","v":2},{"url":"b","v":3},{"url":"b","v":4}],"url":"y","type":[{"code":"MR"}],"v":5}]})";
  std::string line = nested;
  std::erase(line, '\n');
  EXPECT_EQ(at("e[url=y].e[url=b][0].v", line), "3");
  EXPECT_EQ(at("e[url=y].e[url=b][1].v", line), "4");
  EXPECT_EQ(at("e[0].e[url=b].v", line), "1");
  EXPECT_EQ(at("e[type[0].code=mr].v", line), "5");
  EXPECT_TRUE(
      mentions(refusal([&] { at("e[url=y].e[url=b].v", line); }), {"line 1", "several values", "[0]"}));
  EXPECT_TRUE(mentions(refusal([&] { at("e[url=y].e", line); }), {"is an array"}));
  EXPECT_TRUE(mentions(refusal([&] { at("e[e[url=a].v=2].v", line); }), {"cannot hold another"}));
}

TEST(JsonPaths, HaveALimit) {
  std::string line = R"({"a":[{"c":0})";
  for (size_t i = 0; i < kMaxJsonCandidates; ++i) line += R"(,{"c":1})";
  EXPECT_TRUE(mentions(refusal([&] { at("a[s=x].c", line + "]}"); }), {"10,000"}));
}

TEST(JsonPaths, APositionThatMixesSystemsIsDoubted) {
  for (const std::string second : {"a", "b"}) {
    const std::string file = R"({"c":[{"system":"a","code":1}]})"
                             "\n"
                             R"({"c":[{"code":1,"system":")" +
                             second + "\"}]}";
    TableReader table(memory_source(file), {{"c[0].code"}}, {});
    while (table.next()) {
    }
    EXPECT_EQ(table.warnings().size(), second == "a" ? 0 : 1);
  }
}

std::string partial(std::string_view text) {
  return std::string(ValueReader(reading_named("partial-date").value_or(Reading()), {}).read(text));
}

TEST(PartialDates, KeepThePrecisionThatTheyHave) {
  for (const char* text : {"1961", "1961-00-00", "00.00.1961", "1961.0"})
    EXPECT_EQ(partial(text), "1961") << text;
  for (const char* text : {"1961-07", "1961/7", "07/1961", "7.1961", "July 1961", "1961-Jul", "1961-07-00"}) {
    EXPECT_EQ(partial(text), "1961-07") << text;
  }
  for (const char* text : {"1961-07-09", "9 July 1961", "19610709", "1961-07-09T23:59:60.5-11:00"})
    EXPECT_EQ(partial(text), "1961-07-09") << text;
  for (const char* text :
       {"61", "0000", "1961-13", "1961.5", "196107", "Jul-61", "1961-00-09", "1961-1962", "1961-02-30"})
    EXPECT_NE(refusal([&] { partial(text); }), "(accepted)") << text;
  EXPECT_TRUE(mentions(refusal([] { partial("03/04/1961"); }), {"--date-order"}));
}

TEST(PartialDates, HaveParts) {
  const auto parts = [](std::string_view text) {
    const PartialDate date = parts_of_date(text);
    return std::vector{date.year, date.month.value_or(-1), date.day.value_or(-1)};
  };
  EXPECT_EQ(parts("0961"), (std::vector{961, -1, -1}));
  EXPECT_EQ(parts("1961-07"), (std::vector{1961, 7, -1}));
  EXPECT_EQ(parts("1961-07-09 10:00:00+00"), (std::vector{1961, 7, 9}));
}

TEST(PartialDates, AreNamedByTheOtherTypes) {
  for (const char* type : {"date", "day", "timestamp"}) {
    for (const char* text : {"1961", "1961-07", "July 1961"}) {
      ValueReader reader(reading_named(type).value_or(Reading()), {});
      EXPECT_TRUE(mentions(refusal([&] { reader.read(text); }), {":partial-date"}));
    }
  }
}

}  // namespace
}  // namespace ibeet::input
