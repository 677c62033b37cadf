// No cell reaches another owner, and no owner gets two spellings unnoticed.
#include "input/files/identities.h"
#include "reading.h"

namespace ibeet::input {
namespace {

using Texts = std::vector<std::string>;

Texts cells_in(std::string_view file, const std::vector<Column>& columns, const ReadOptions& options = {}) {
  TableReader table(memory_source(file), columns, options);
  Texts cells;
  while (table.next()) {
    for (const Cell& cell : table.cells()) cells.emplace_back(cell.value_or("NULL"));
  }
  return cells;
}

// Of a file with that header and these lines.
Identities owners(const std::string& column, const char* type, const Texts& lines,
                  const char* fhir_base = "") {
  std::string file = column + "\n";
  for (const std::string& line : lines) file += '"' + line + "\"\n";
  return read_identity_column(std::make_unique<Lines>(file, 1), column, reading_named(type),
                              {.conventions = {.fhir_base = fhir_base}});
}

std::string table_of(const std::vector<Texts>& rows, char delimiter, const char* line_end) {
  std::string file;
  for (const Texts& row : rows) {
    for (const std::string& cell : row)
      file += cell + (&cell == &row.back() ? line_end : std::string{delimiter});
  }
  return file;
}

TEST(StrayQuotes, NeverJoinTwoRowsWhereverTheyStand) {
  const std::vector<Texts> clean = {{"who", "a", "b"}, {"p1", "x", "y"}, {"p2", "x", "y"}, {"p3", "x", "y"}};
  constexpr size_t kCells = 12;
  for (size_t opens = 1; opens < kCells; ++opens) {
    for (size_t closes = opens / 3 * 3 + 3; closes < kCells; ++closes) {
      std::vector<Texts> rows = clean;
      rows[opens / 3][opens % 3].insert(0, 1, '"');
      rows[closes / 3][closes % 3] += '"';
      for (const std::string& file :
           {table_of(rows, '\t', "\n"), table_of(rows, ',', "\r\n"), table_of(rows, ';', "\r")}) {
        for (const bool allows_short_rows : {false, true}) {
          const auto read = [&] { cells_in(file, {{"who"}}, {.allows_short_rows = allows_short_rows}); };
          // Around a bare line end, they leave a row of the wrong width.
          EXPECT_TRUE(mentions(refusal(read), {closes == opens + 1 ? "the row " : "stray quote"})) << file;
        }
        EXPECT_EQ(cells_in(file, {{"who"}}, {.has_quotes = false}),
                  (Texts{rows[1][0], rows[2][0], rows[3][0]}));
      }
    }
  }
}

TEST(StrayQuotes, AreSeenInUntidyRows) {
  for (const char* file : {"who,a\np1,\"x\np2,2\"", "who, a\np1, \"x\np2, 2\"\n", "who,a\np1,\"\np2,\"\n",
                           "who,a,b\np1,\"dizzy, tired,1\np2,2\",2\n", "who,a\np1,\"x,\np2,2\",\n",
                           "who,a,b\n\"Lee, A\",\"x,1\n\np2,2\",2\n"}) {
    EXPECT_TRUE(mentions(refusal([&] {
                           cells_in(file, {{"who"}, {"a"}});
                         }),
                         {"line 2", "stray quote"}))
        << file;
  }
}

TEST(StrayQuotes, AreNotSeenInProse) {
  for (const std::string cell : {"12 Main St\nSpringfield, IL", "Dear Ann,\nthanks,\nBob", "{\n\t1,\n2\n}"})
    EXPECT_EQ(cells_in("who,a\np1,\"" + cell + "\"\n", {{"a"}}), Texts{cell});
  EXPECT_EQ(cells_in("who,a\np1,\"x\ny,z\"\n", {{"a"}}, {.trusts_quotes = true}), Texts{"x\ny,z"});
  EXPECT_EQ(cells_in("who\ta\np1\t\"twin\" catheter\n", {{"a"}}, {.has_quotes = false}),
            Texts{"\"twin\" catheter"});
}

TEST(Owners, DoubtfulSpellingsAreKeptWithAWarning) {
  const std::vector<std::pair<Texts, const char*>> cases = {
      {{"99999", "1e+05"}, ":number"},         {{"99999", "1.2e+07"}, ":number"},
      {{"99999", "1.0E7"}, ":number"},         {{"99999", "100000.0"}, ":number"},
      {{"a1", "Patient/b2"}, ":reference"},    {{"a1", "urn:uuid:b2"}, ":reference"},
      {{"a1", "\u202Ab2\u202C"}, "invisible"}, {{"007", "7"}, "(line 2)"},
      {{"'007", "007"}, "(line 2)"},           {{"zoë", "ZOË"}, "(line 2)"},
      {{"p12", "ｐ１２"}, "(line 2)"},         {{"943 476 5919", "9434765919"}, "(line 2)"}};
  for (const auto& [lines, words] : cases) {
    const Identities found = owners("id", "", lines);
    EXPECT_EQ(found.in_order, lines);
    ASSERT_EQ(found.warnings.size(), 1) << lines.back();
    EXPECT_TRUE(mentions(found.warnings.front(), {"1 row", "line 3", words}));
    EXPECT_EQ(owners("id", "text", lines).warnings, Texts());
  }
  EXPECT_EQ(owners("id", "", {"12E5", "1-23", "12-3", "7.1", "7.10", "Zoë", "Zoe", "a/b", "12E5"}).warnings,
            Texts());
}

TEST(Owners, AsNumbersHaveOneSpelling) {
  const Identities found = owners("id", "number", {"100000", "1e+05", "0100000", "100000.0", "1.0E5"});
  EXPECT_EQ(found.in_order, Texts{"100000"});
  EXPECT_EQ(found.warnings, Texts());
  EXPECT_TRUE(mentions(refusal([] { owners("id", "number", {"7.10"}); }), {"no whole number"}));
  EXPECT_TRUE(mentions(refusal([] { owners("id", "name", {"7"}); }), {"text, number or reference"}));
  const std::vector<Column> id = {{"id", owner_reading("id", ValueType::number)}};
  EXPECT_EQ(cells_in("{\"id\":1e+05}\n{\"id\":\"100000.0\"}", id), Texts(2, "100000"));
}

TEST(Owners, WhatMayBeSeveralIsRefused) {
  for (const char* owner : {"1.23457E+11", "1,23457E+11", "1E+11", "1.23457e+06", "1\n2"}) {
    for (const char* type : {"", "number"})
      EXPECT_TRUE(mentions(refusal([&] { owners("id", type, {owner}); }), {"line 2", "may be several"}))
          << owner;
    EXPECT_EQ(owners("id", "text", {owner}).in_order, Texts{owner});
  }
}

TEST(References, GiveAPatientHerId) {
  const Texts hers = {"a1", "Patient/a1", "Patient/a1/_history/3", "urn:uuid:a1",
                      "https://a.example/r4/Patient/a1"};
  EXPECT_EQ(owners("who", "reference", hers, "https://a.example/r4/").in_order, Texts{"a1"});
  EXPECT_EQ(owners("who", "reference", {hers.back()}).in_order, Texts{"a1"});
}

TEST(References, NeverGiveHerAnothersRows) {
  const Texts others = {"Group/7", "RelatedPerson/7/_history/1", "Patient/7/dx", "ward/Patient/7",
                        "Patient/"};
  EXPECT_EQ(owners("who", "reference", others).in_order, others);
  const std::string there = "https://b.example/Patient/7";
  for (const Texts& lines : {Texts{"Patient/7", there}, Texts{there, "https://a.example/Patient/7"}})
    EXPECT_TRUE(mentions(refusal([&] { owners("who", "reference", lines); }), {"line 3", "--fhir-base"}));
  EXPECT_TRUE(mentions(refusal([&] { owners("who", "reference", {there}, "https://a.example"); }),
                       {"another server"}));
  EXPECT_TRUE(mentions(refusal([] { owners("who", "reference", {"#p"}); }), {"contained"}));
  EXPECT_TRUE(mentions(refusal([] { owners("who", "reference", {"Patient?identifier=http://a/b|7"}); }),
                       {"searches"}));
}

TEST(References, WithNoTypeGetKeysForBothSpellings) {
  const Texts whole = {"Patient/a1", "Patient/b2"};
  EXPECT_EQ(owners("subject.reference", "", whole).in_order, (Texts{"a1", "b2", "Patient/a1", "Patient/b2"}));
  EXPECT_EQ(owners("subject.reference", "text", whole).in_order, whole);
  const Identities not_fhir = owners("customer.reference", "", {"AB/1", "C-2"});
  EXPECT_EQ(not_fhir.in_order, (Texts{"AB/1", "C-2"}));
  EXPECT_EQ(not_fhir.warnings, Texts());
}

}  // namespace
}  // namespace ibeet::input
