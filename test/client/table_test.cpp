#include "input/files/table.h"

#include <rapidcheck.h>

#include <map>

#include "input/files/code_list.h"
#include "input/files/identities.h"
#include "input/files/record.h"
#include "reading.h"

namespace ibeet::input {
namespace {

using namespace std::string_literals;
using Rows = std::vector<std::vector<std::string>>;

const std::vector<Column> kIdAndName = {{"id"}, {"name"}};
const Rows kClean = {{"007", "Zoë"}, {"8", "NULL"}};

Rows read(Source source, const std::vector<Column>& columns, const ReadOptions& options) {
  TableReader table(std::move(source), columns, options);
  Rows rows;
  while (table.next()) {
    rows.emplace_back();
    for (const Cell& cell : table.cells()) rows.back().emplace_back(cell.value_or("NULL"));
  }
  return rows;
}

Rows read(std::string_view file, const ReadOptions& options = {},
          const std::vector<Column>& columns = kIdAndName) {
  return read(memory_source(file), columns, options);
}

std::string refusal_of(std::string_view file, const ReadOptions& options = {},
                       const std::vector<Column>& columns = kIdAndName) {
  return refusal([&] { read(file, options, columns); });
}

std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

std::string repeated(std::string_view text, size_t count) {
  std::string all;
  while (count-- > 0) all += text;
  return all;
}

TEST(Table, FilesAsPeopleSaveThemGiveTheCleanResult) {
  for (const char* file : {
           "id,name\n007,Zoë\n8,\n",
           "\uFEFF\"id\",\"name\"\r\n\"007\",\"Zoë\"\r\n\"8\",\"\"",
           "id;name\r007;Zoë\r8;\r",
           "x\tid\tname\n\t007\tZoë\n\t8\t\n",
           "name|id\nZoë|007\n|8\n\x1A",
           " ID , Name\u00A0\n 007 , \" Zoë\u200B \" \n8, \n",
           "id,name\n007,Zoe\u0308\n8,\n",
           "\n\nid,name\n\n007,Zoë\n , \n,\n8,\n\n",
           "\"Patients\" of 2020, by ward\n,,\nid,name\n007,Zoë\n8,\n",
           "sep=;\nid;note, if any;name\n007;a, b, c;Zoë\n8;5'10\";\n",
           "id,name,,\n007,Zoë,,\n8,\n",
           "id,name\n007,Zoë,\n8,,\n",
           "id,name\n007,Zoë\n\uFEFFid,name\n8,\n",
       }) {
    EXPECT_EQ(read(file), kClean) << file;
  }
}

TEST(Table, Encodings) {
  for (const bool big_endian : {false, true}) {
    EXPECT_EQ(read(utf16(u"\uFEFFid\tname\r\n007\tZoë\r\n8\t\r\n", big_endian)), kClean);
    EXPECT_EQ(read(utf16(u"id,name\n007,Zoë\n8,\n", big_endian)), kClean);
  }
  const std::string windows = "id,name\n1,a\n2,Zo\xEB \x80\n";
  EXPECT_TRUE(mentions(refusal_of(windows), {"line 3", "--encoding windows-1252"}));
  EXPECT_EQ(read(windows, {.encoding = "windows-1252"})[1][1], "Zoë €");
  EXPECT_EQ(read(windows, {.encoding = "latin1"})[1][1], "Zoë €");
  EXPECT_EQ(read("\uFEFFid,name\n007,Zoë\n8,\n", {.encoding = "windows-1252"}), kClean);
  EXPECT_TRUE(
      mentions(refusal_of("id,name\n007,Zoë\n", {.encoding = "windows-1252"}), {"line 2", "is UTF-8"}));
  EXPECT_TRUE(mentions(refusal_of("id,name\n", {.encoding = "runes"}), {"--encoding"}));
  EXPECT_TRUE(mentions(refusal_of("id,name\n1,\xC3"), {"line 2", "not UTF-8"}));
  EXPECT_TRUE(mentions(refusal_of(utf16(u"\uFEFFid,name\n1,a", false) + "b"), {"line 2", "UTF-16LE"}));
  EXPECT_TRUE(mentions(refusal_of("id,name\n1,a\0b\n"s), {"line 2", "NUL"}));
  EXPECT_TRUE(mentions(refusal_of("PK\x03\x04"), {"workbook"}));
}

// Rows of odd length put every byte of a character and of a line end on some buffer's edge.
TEST(Table, LongFilesKeepCharactersAndLineNumbers) {
  constexpr size_t kRows = 150'000;
  std::u16string wide = u"\uFEFFid,name\r\n";
  for (size_t i = 0; i < kRows; ++i) wide += u"1,é😀\r\n";
  for (const std::string& file : {"id,name\r\n" + repeated("12,é😀\r\n", kRows), utf16(wide, false)}) {
    TableReader table(memory_source(file), kIdAndName, {});
    size_t rows = 0;
    while (table.next()) {
      ASSERT_EQ(table.line(), ++rows + 1);
      ASSERT_EQ(table.cells()[1], "é😀");
    }
    EXPECT_EQ(rows, kRows);
  }
  EXPECT_TRUE(
      mentions(refusal_of("id,name\r\n" + repeated("12,abcdef\r\n", kRows) + "1,\xE9\r\n"), {"line 150002"}));
}

TEST(Table, QuotedCellsRoundTrip) {
  const auto cell = rc::gen::map(rc::gen::container<std::string>(rc::gen::elementOf(",;\t\r\n\" a\\"s)),
                                 [](const std::string& inner) { return '<' + inner + '>'; });
  EXPECT_TRUE(rc::check([&] {
    const auto rows = *rc::gen::container<Rows>(rc::gen::container<std::vector<std::string>>(2, cell));
    const char delimiter = *rc::gen::element(',', ';', '\t');
    std::string file = "id"s + delimiter + "name\n";
    for (const auto& row : rows) {
      for (const std::string& text : row) {
        file += '"';
        for (const char c : text) file.append(c == '"' ? 2 : 1, c);
        file.append(1, '"') += &text == &row.back() ? '\n' : delimiter;
      }
    }
    RC_ASSERT(read(file, {.trusts_quotes = true}) == rows);
  }));
}

TEST(Table, BrokenRowsAreRefusedByLineWithoutTheirCells) {
  const std::vector<std::pair<std::string, std::string>> cases = {{"2,hidden,x\n", "3 cells"},
                                                                  {"2,hidden,\n", "3 cells"},
                                                                  {"hidden\n", "--short-rows"},
                                                                  {"2,\"hidden\n3,b\n", "never closed"},
                                                                  {"2,\"hidden\n3,\"b\"\n", "goes on after"},
                                                                  {"2,\u00A0\"hidden\"\n", "invisible"}};
  for (const auto& [rows, cause] : cases) {
    const std::string message = refusal_of("id,name\n1,\"two\r\nlines\"\n" + rows);
    EXPECT_TRUE(mentions(message, {"line 4", cause}));
    EXPECT_FALSE(mentions(message, {"hidden"}));
  }
  EXPECT_TRUE(mentions(refusal_of("id,name\n1,a,\n2,b\n"), {"line 3", "first row"}));
  EXPECT_EQ(read("id,name\n007,Zoë\n8\n", {.allows_short_rows = true}), kClean);
}

TEST(Table, Headers) {
  EXPECT_EQ(refusal_of("title\nid,nome\n"), "line 2: the header has no column \"name\"");
  EXPECT_FALSE(mentions(refusal_of("1,hidden\n"), {"hidden"}));
  EXPECT_TRUE(mentions(refusal_of("id,name,NAME\n"), {"exactly one", "name"}));
  EXPECT_EQ(refusal_of(" \n\n"), "the file is empty");
  EXPECT_EQ(read("id,name"), Rows());
  EXPECT_EQ(read("id:name\n007:Zoë\n8:\n", {.delimiter = ':'}), kClean);
  EXPECT_EQ(read("\"Date of\r\n BIRTH\",Été\n1,2\n", {}, {{"date of birth"}, {"été"}}), (Rows{{"1", "2"}}));

  const std::string titled = "Name,\nid,name\n1,a\n";
  EXPECT_TRUE(mentions(refusal_of(titled, {}, {{"name"}}), {"line 2", "--header-line"}));
  EXPECT_EQ(read(titled, {.header_line = 2}, {{"name"}}), (Rows{{"a"}}));
  EXPECT_EQ(read("name\nname\na;b\n", {}, {{"name"}}), (Rows{{"name"}, {"a;b"}}));
}

TEST(Table, NamesMatchAcrossSpacesAndUnderscores) {
  EXPECT_EQ(read("Last Name\nvan\u00A0Dam\n", {}, {{"last_name"}}), (Rows{{"van Dam"}}));
  EXPECT_EQ(read("a b,a_b\n1,2\n", {}, {{"a_b"}, {"a b"}}), (Rows{{"2", "1"}}));
  EXPECT_TRUE(mentions(refusal_of("a b,c\n1,2\n", {}, {{"a_b"}, {"a b"}}), {"same column"}));
}

TEST(Table, ARowOfTotalsNeedsADecision) {
  const std::string file = "id,name,cost\n007,Zoë,1\n8,,2\nTOTAL:,,3\n";
  EXPECT_TRUE(mentions(refusal_of(file), {"line 4", "--totals"}));
  EXPECT_EQ(read(file, {.totals = Totals::skip}), kClean);
  EXPECT_EQ(read(file, {.totals = Totals::keep}).size(), 3);
  EXPECT_EQ(read("id,name\nTotal,hip replacement\n").size(), 1);
}

TEST(Table, TypedColumnsLearnFromLaterRows) {
  const std::vector<Column> columns = {{"n", ValueType::number}, {"d", ValueType::date}};
  EXPECT_EQ(read("n;d\n1.234;03/04/2020\nNA;NA\n2,5;25/12/2020\n", {.nulls = {"NA"}}, columns),
            (Rows{{"1234", "2020-04-03"}, {"NULL", "NULL"}, {"2.5", "2020-12-25"}}));
  const std::string message = refusal_of("n,d\n1,2020-01-01\n2,03/04/2020\n", {}, columns);
  EXPECT_TRUE(mentions(message, {"line 3", "column \"d\"", "--date-order"}));
  EXPECT_FALSE(mentions(message, {"03/04"}));
  EXPECT_TRUE(mentions(refusal_of("n,d\nNA,\n", {}, columns), {"line 2", "not a number", "--null"}));
}

TEST(Table, LimitsStopAnEndlessFile) {
  const auto endless = [](const std::string& start, const std::string& pattern) {
    const Source source = [&, sent = size_t{0}](std::span<char> buffer) mutable {
      for (char& c : buffer) {
        c = sent < start.size() ? start[sent] : pattern[sent % pattern.size()];
        ++sent;
      }
      return buffer.size();
    };
    return refusal([&] { read(source, kIdAndName, {}); });
  };
  EXPECT_TRUE(mentions(endless("id,name\n1,", "a"), {"line 2", "cell", "16 MiB"}));
  EXPECT_TRUE(mentions(endless("id,name\n1,\"", "abcdefgh\n"), {"line 2", "16 MiB", "closing quote"}));
  EXPECT_TRUE(mentions(endless("id,name\n", ","), {"line 2", "16384 columns"}));
  EXPECT_TRUE(mentions(endless("id,name\n", std::string(9999, 'a') + ","), {"line 2", "row", "32 MiB"}));
  EXPECT_TRUE(mentions(endless("", "a"), {"header", "1 MiB"}));
  EXPECT_EQ(read("id,name\n1,\"" + std::string(kMaxCellSize, 'a') + "\"\n")[0][1].size(), kMaxCellSize);
}

const std::vector<Column> kSecretAndClear = {{"dx"}, {.name = "ward", .is_sent_in_clear = true}};

TEST(Table, NoLayoutShiftsASecretCellIntoAClearColumn) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"dx,ward,note\nr1,hidden,A,\nr2,hidden,B,\n", "row names"},
      {"dx,ward\nr1,hidden,A\n", "row names"},
      {"dx,ward,note\n1,hidden,A,\n2,hidden,B,\ndx,ward,note\n1,hidden,A,\n", "row names"},
      {"id,ward,dx\n1,\"A,hidden\n2,B,hidden\n3,C\",tb\n", "stray quote"},
      {"id,ward,dx\n1,\",hidden\n2,\",tb\n", "stray quote"},
      {"ward,dx\n----,--\nA,seen\nhidden\n", "may have slipped"},
      {"ward,dx,2020_n\nA,flu,1\ndx,ward,2021_n\nhidden,A,1\n", "another order"},
      {"id,ward,dx\n1,A,flu\nid,diagnosis,unit\n2,hidden,B\n", "another order"},
      {"dx,ward,,\nflu, hidden,A\n", "put quotes"},
      {"dx,ward\nflu,A\nward,dx\nA,hidden\n", "another order"},
      {"dx,ward\nflu,A\n\"Ward\", DX \nA,hidden\n", "another order"},
      {"dx,ward\nflu,A\nward,diagnosis\nA,hidden\n", "another order"},
      {"id,dx,ward\n1,flu,A\nid,ward,dx\n2,A,hidden\n", "another order"},
      {"id,dx,ward\n1,flu,A\nid,dx,hiv\n2,flu,hidden\n", "another order"},
      {"ward,dx\nA,flu\ndx;ward\nhidden;A\n", "another order"},
  };
  for (const auto& [file, cause] : cases) {
    const std::string message = refusal_of(file, {.allows_short_rows = true}, kSecretAndClear);
    EXPECT_TRUE(mentions(message, {cause})) << file;
    EXPECT_FALSE(mentions(message, {"hidden"}));
  }
  const Rows twice = {{"flu", "A"}, {"flu", "A"}};
  EXPECT_EQ(read("dx,ward\nflu,A,\nflu,A,\n", {}, kSecretAndClear), twice);
  EXPECT_EQ(read("id,dx,ward\nP1,DX,Ward\n", {}, kSecretAndClear), (Rows{{"DX", "Ward"}}));
  EXPECT_EQ(read("dx,ward\nflu,\"A\nB\"\n", {}, kSecretAndClear), (Rows{{"flu", "A\nB"}}));
  EXPECT_EQ(read("dx,ward\nflu,A\nDX,Ward\n--,----\nflu,A\n(2 rows)\n", {}, kSecretAndClear), twice);
  EXPECT_EQ(read("dx,ward\n1,flu,A\n2,flu,A\n", {.spare_cell = SpareCell::first}, kSecretAndClear), twice);
  EXPECT_EQ(read("flu;A\nflu;A\n", {.header = {"dx", "ward"}}, kSecretAndClear), twice);
  EXPECT_EQ(read("dx,ward\nward,A\n", {.has_one_header = true}, kSecretAndClear), (Rows{{"ward", "A"}}));
}

TEST(Table, NdjsonPaths) {
  const std::vector<Column> columns = {{"a.b[1].c"}, {"onset"}, {"n", ValueType::number}};
  EXPECT_EQ(read("\uFEFF{\"a\":{\"b\":[{\"c\":1},{\"c\":\" Zoe\\u0308 \"}]},\"n\":1.234,\"onSet\":true}\r\n\n"
                 "{\"a\":{\"b\":[[0,1]]},\"c\":2,\"onset\":null,\"n\":123456789012345678901234567890}",
                 {}, columns),
            (Rows{{"Zoë", "true", "1.234"}, {"NULL", "NULL", "123456789012345678901234567890"}}));
  const std::vector<std::pair<std::string, std::string>> cases = {
      {R"({"id":"hidden)", "not valid JSON"},       {R"({"id":1} hidden)", "not valid JSON"},
      {R"({"id":{"a":"hidden"}})", "is an object"}, {R"({"id":["hidden"]})", "is an array"},
      {R"({"id":1,"ID":"hidden"})", "twice"},       {R"("hidden")", "not a JSON object"},
      {R"({"id":"hidden\u0000"})", "NUL"}};
  for (const auto& [line, cause] : cases) {
    const std::string message = refusal_of("{\"id\":1,\"name\":2}\n" + line);
    EXPECT_TRUE(mentions(message, {"line 2", cause}));
    EXPECT_FALSE(mentions(message, {"hidden"}));
  }
  EXPECT_TRUE(mentions(refusal_of(R"({"id":1})"), {"no line has \"name\"", "--allow-absent"}));
  EXPECT_EQ(read(R"({"id":1})", {.allows_absent_paths = true}), (Rows{{"1", "NULL"}}));
  EXPECT_TRUE(mentions(refusal_of(R"([{"id":1}])"), {"jq"}));
}

TEST(Table, GzipIsReadWholeOrNotAtAll) {
  // id,name and then 007,Zoë, as two members
  const std::string first =
      "\x1F\x8B\x08\x00\x00\x00\x00\x00\x02\x03\xCB\x4C\xD1\xC9\x4B\xCC"
      "\x4D\xE5\x02\x00\x87\xBE\xD9\xB8\x08\x00\x00\x00"s;
  const std::string file = first +
                           "\x1F\x8B\x08\x00\x00\x00\x00\x00\x02\x03\x33\x30\x30\xD7\x89\xCA"
                           "\x3F\xBC\x9A\x0B\x00\x8A\x4D\x76\x7F\x09\x00\x00\x00"s;
  EXPECT_EQ(read(file + std::string(9, '\0')), (Rows{{"007", "Zoë"}}));
  for (size_t size = 2; size < file.size(); ++size) {
    EXPECT_TRUE(size == first.size() || mentions(refusal_of(file.substr(0, size)), {"cut short"})) << size;
  }
  EXPECT_TRUE(mentions(refusal_of(file + "more"), {"damaged"}));
}

TEST(Table, OtherFormatsAreNamed) {
  const std::string rest(300, '\0');
  EXPECT_TRUE(mentions(refusal_of("PAR1\x15" + rest), {"Parquet", "pandas"}));
  EXPECT_TRUE(mentions(refusal_of(std::string(12, '\0') + "\xC2\xEA\x81\x60" + rest), {"SAS", "pandas"}));
  EXPECT_TRUE(mentions(refusal_of("HEADER RECORD*******LIBRARY HEADER"), {"SAS", "pandas"}));
  EXPECT_TRUE(mentions(refusal_of("\x03\x7E\x0C\x15" + rest), {"DBF", "CSV"}));
}

TEST(CodeLists, HaveAValueAndALabelHoweverTheyWereSaved) {
  for (const char* file :
       {"J45\tAsthma\n", "\"J45\"\t\"Asthma\"\r\n", "J45\t\tAsthma\ta remark", "\"open\nJ45\tAsthma"}) {
    std::map<std::string, std::string> labels;
    read_code_list(memory_source(file), {}, {}, [&labels](std::string_view value, std::string_view label) {
      labels.emplace(value, label);
    });
    EXPECT_EQ(labels["J45"], "Asthma") << file;
  }
}

TEST(Identities, AreSpelledAsCellsAre) {
  const std::vector<std::string> expected = {"Zoë", "Lee, Ann", "007"};
  EXPECT_EQ(read_identity_list(memory_source("\uFEFF Zoe\u0308 \r\n\r\n\"Lee, Ann\"\rZoë\n007"), "").in_order,
            expected);
  EXPECT_EQ(read_identity_column(std::make_unique<Lines>("n;Who\n1;Zoë\n2;Lee, Ann\n3;\n4;007\n5;Zoë", 1),
                                 "who", {}, {})
                .in_order,
            expected);
  const std::string too_long = "a\n" + std::string(kMaxIdentitySize + 1, 'b');
  EXPECT_TRUE(
      mentions(refusal([&] { read_identity_list(memory_source(too_long), ""); }), {"line 2", "1024"}));
  EXPECT_TRUE(mentions(refusal([] { read_identity_list(memory_source("\n"), ""); }), {"no identity"}));
}

TEST(Identities, ATablesRowsAreNoList) {
  for (const std::string_view table :
       {"a\np1,gout", "a\np1;gout", "a\np1\tgout", "a\np1|gout", "a\n\"p1\",gout"}) {
    EXPECT_TRUE(mentions(refusal([&] { read_identity_list(memory_source(table), ""); }),
                         {"line 2", "--identity-column"}));
  }
}

}  // namespace
}  // namespace ibeet::input
