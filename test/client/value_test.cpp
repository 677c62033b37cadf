#include "input/cells/value.h"

#include "reading.h"

namespace ibeet::input {
namespace {

std::string number(std::string_view text, DecimalMark mark = DecimalMark::unknown) {
  return std::string(ValueReader(ValueType::number, {.decimal_mark = mark}).read(text));
}

std::string date(std::string_view text, DateOrder order = DateOrder::unknown,
                 std::optional<int> first_year = {}) {
  return std::string(
      ValueReader(ValueType::date, {.date_order = order, .first_year = first_year}).read(text));
}

TEST(Numbers, UsualSpellingsGiveOneText) {
  for (const char* text :
       {"1234.5", "+01234.50", "1,234.5", "1.234,5", "1234,5", "1 234,5", "1\u00A0234,50", "1\u202F234.5",
        "1'234.5", "1.2345e3", "1,2345E+03", "$1,234.50", "1.234,50 €", " 1234.5\n"}) {
    EXPECT_EQ(number(text), "1234.5") << text;
  }
  for (const char* text :
       {"-0.5", "-.5", "\u22120,5", "(0.50)", "0.5-", "-$0.5", "$-0.5", "($0.5)", "-5e-1", "-0.500"}) {
    EXPECT_EQ(number(text), "-0.5") << text;
  }
  for (const char* text : {"1234567", "1,234,567", "1.234.567", "12,34,567", "1234567.", "1234567.000"}) {
    EXPECT_EQ(number(text), "1234567") << text;
  }
  EXPECT_EQ(number("-0.0"), "0");
  EXPECT_EQ(number("123456789012345678901234567890.0"), "123456789012345678901234567890");
}

TEST(Numbers, OtherTextIsRefused) {
  for (const char* text : {"", "-", ".", "NA", "NaN", "12%", "1,23,4", "1.2.3", "12 34", "10.20.300", "--5",
                           "(-5)", "1e", "e5", "0x10", "5 kg", "1,234 567"}) {
    EXPECT_EQ(refusal([&] { number(text); }), "not a number") << text;
  }
}

TEST(Numbers, AmbiguityNeedsTheFlagOrAnotherNumber) {
  for (const char* text : {"1,234", "1.234", "-12.000"}) {
    EXPECT_TRUE(mentions(refusal([&] { number(text); }), {"--decimal"}));
  }
  EXPECT_EQ(number("1,234", DecimalMark::point), "1234");
  EXPECT_EQ(number("1,234", DecimalMark::comma), "1.234");
  EXPECT_TRUE(mentions(refusal([] { number("1,5", DecimalMark::point); }), {"does not fit --decimal"}));

  ValueReader column(ValueType::number, {});
  EXPECT_EQ(column.read("2,5"), "2.5");
  EXPECT_EQ(column.read("1.234"), "1234");
  EXPECT_TRUE(mentions(refusal([&] { column.read("2.5"); }), {"decimal point", "decimal comma"}));
}

TEST(Dates, UsualSpellingsGiveOneText) {
  for (const char* text : {"2020-03-24", "2020/3/24", "2020.03.24", "20200324", "24/03/2020", "3/24/2020",
                           "24.3.2020", "24. 3. 2020", "24-Mar-2020", "24MAR2020", "March 24th, 2020",
                           "Tuesday, 24 March 2020", "2020-Mar-24", "2020-03-24 00:00:00",
                           "2020-03-24T00:00:00.000Z", "3/24/2020 0:00", "3/24/2020 12:00:00 AM"}) {
    EXPECT_EQ(date(text), "2020-03-24") << text;
  }
  EXPECT_EQ(date("04/04/2020"), "2020-04-04");
  EXPECT_EQ(date("29 Feb 2000"), "2000-02-29");
}

TEST(Dates, OtherTextIsRefused) {
  for (const char* text :
       {"", "soon", "2020-13", "March", "1/2/3/4", "2020-03-04x", "-2020-03-04", "4 Ma 2020", "1/1/202"}) {
    EXPECT_EQ(refusal([&] { date(text); }), "not a date") << text;
  }
  for (const char* text : {"1900-02-29", "2020-13-01", "0000-00-00", "31/04/2020", "13/13/2020"}) {
    EXPECT_TRUE(mentions(refusal([&] { date(text); }), {"no such day"})) << text;
  }
  for (const char* text : {"2020-03-04 10:00", "2020-03-04 12:00 PM", "2020-03-04T00:00:00+01:00"}) {
    EXPECT_TRUE(mentions(refusal([&] { date(text); }), {"time of day"})) << text;
  }
  EXPECT_TRUE(mentions(refusal([] { date("43894"); }), {"spreadsheet"}));
}

TEST(Dates, AmbiguityNeedsTheFlagOrAnotherDate) {
  EXPECT_TRUE(mentions(refusal([] { date("03/04/2020"); }), {"--date-order"}));
  EXPECT_EQ(date("03/04/2020", DateOrder::dmy), "2020-04-03");
  EXPECT_EQ(date("03/04/2020", DateOrder::mdy), "2020-03-04");
  EXPECT_EQ(date("03042020", DateOrder::dmy), "2020-04-03");
  EXPECT_EQ(date("2020-03-04", DateOrder::dmy), "2020-03-04");
  EXPECT_TRUE(mentions(refusal([] { date("24/03/2020", DateOrder::mdy); }), {"does not fit --date-order"}));

  ValueReader column(ValueType::date, {});
  EXPECT_EQ(column.read("12/25/2020"), "2020-12-25");
  EXPECT_EQ(column.read("03/04/2020"), "2020-03-04");
  EXPECT_TRUE(mentions(refusal([&] { column.read("25/12/2020"); }), {"day first", "month first"}));
}

TEST(Values, DigitsOfAnyScriptAreRead) {
  EXPECT_EQ(number("－１，２３４．５"), "-1234.5");
  EXPECT_EQ(number("٤٢"), "42");
  EXPECT_EQ(date("２０２０／３／２４"), "2020-03-24");
  EXPECT_EQ(refusal([] { number("5²"); }), "not a number");
}

TEST(Dates, MidnightAsSasAndBigQueryWriteIt) {
  for (const char* text : {"24MAR2020:00:00:00", "2020-03-24 00:00:00 UTC", "2020-03-24 00:00 GMT+00:00"})
    EXPECT_EQ(date(text), "2020-03-24") << text;
  EXPECT_EQ(date("24OCT20:00:00:00.000", DateOrder::unknown, 2000), "2020-10-24");
}

TEST(Timestamps, HaveOneTextAndNeverGuessAZone) {
  const auto timestamp = [](std::string_view text) {
    return std::string(ValueReader(ValueType::timestamp, {}).read(text));
  };
  for (const char* text : {"2020-03-24 13:30:00.50", "24/03/2020 1:30:00,5 pm", "24MAR2020:13:30:00.4999999"})
    EXPECT_EQ(timestamp(text), "2020-03-24 13:30:00.5") << text;
  for (const char* text : {"2020-03-01T00:30Z", "2020-02-29T19:30:00-05:00", "2020-03-01 06:00 +0530",
                           "2020-03-01 12:30 AM UTC"})
    EXPECT_EQ(timestamp(text), "2020-03-01 00:30:00+00") << text;
  for (const char* text : {"2020-03-24 24:01", "2020-03-24 13:00 PM", "2020-03-24 10:61"})
    EXPECT_EQ(refusal([&] { timestamp(text); }), "not a time of day") << text;
  EXPECT_EQ(timestamp("20200324T133000.5"), "2020-03-24 13:30:00.5");
  EXPECT_EQ(timestamp("2020-03-24T13+01:00"), "2020-03-24 12:00:00+00");
  EXPECT_EQ(refusal([&] { timestamp("20200324T133"); }), "not a time of day");
  EXPECT_TRUE(mentions(refusal([&] { timestamp("2020-03-24 10:00 CST"); }), {"offset"}));

  ValueReader column(ValueType::timestamp, {});
  EXPECT_EQ(column.read("2020-03-24"), "2020-03-24 00:00:00");
  EXPECT_TRUE(
      mentions(refusal([&] { column.read("2020-03-24 10:00Z"); }), {"with a time zone and times without"}));
}

TEST(Dates, TwoDigitYearsNeedACentury) {
  EXPECT_TRUE(mentions(refusal([] { date("24/03/20"); }), {"--date-order", "--first-year"}));
  EXPECT_TRUE(mentions(refusal([] { date("24-Mar-20"); }), {"--first-year"}));
  EXPECT_EQ(date("24/03/29", DateOrder::dmy, 1930), "2029-03-24");
  EXPECT_EQ(date("24/03/30", DateOrder::dmy, 1930), "1930-03-24");
  EXPECT_EQ(date("24/03/30", DateOrder::ymd, 1930), "2024-03-30");
  EXPECT_EQ(date("24-Mar-20", DateOrder::unknown, 1900), "1920-03-24");
}

}  // namespace
}  // namespace ibeet::input
