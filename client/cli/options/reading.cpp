#include "cli/options/reading.h"

#include <algorithm>
#include <cctype>

#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/record.h"
#include "input/files/value_list.h"

namespace ibeet::cli {
namespace {

template <class Value>
Value choice(const Arguments& arguments, const std::string& option, Value fallback,
             std::initializer_list<std::pair<std::string_view, Value>> choices) {
  if (!arguments.has(option)) return fallback;
  std::string names;
  for (const auto& [name, value] : choices) {
    if (name == arguments.get(option)) return value;
    names.append(names.empty() ? "" : ", ").append(name);
  }
  throw UsageError(option + " takes one of: " + names);
}

std::optional<char> delimiter(const Arguments& arguments) {
  if (!arguments.has("--delimiter")) return std::nullopt;
  const std::string& text = arguments.get("--delimiter");
  if (text == "tab" || text == "\\t" || text == "\t") return '\t';
  if (text.size() != 1 || text == "\"" || std::ispunct(static_cast<unsigned char>(text[0])) == 0) {
    throw UsageError("--delimiter takes one punctuation mark, or the word tab");
  }
  return text[0];
}

SecretVector<char> given_bytes(const Arguments& arguments) {
  constexpr size_t kLineEnd = 2;
  if (!arguments.has("VALUE"))
    return InputFile("-").read_all(kMaxValueSize + (arguments.has("--raw") ? 0 : kLineEnd));
  return {arguments.get("VALUE").begin(), arguments.get("VALUE").end()};
}

SecretBytes copy_of(std::string_view text) { return {text.begin(), text.end()}; }

bool has_comma(std::string_view text) { return text.find(',') != std::string_view::npos; }

// With no comma in sight, 1.234 means what it does in SQL.
input::ValueReader reader_of(input::Reading type, input::Conventions given, bool sees_comma) {
  if (given.decimal_mark == input::DecimalMark::unknown && !sees_comma)
    given.decimal_mark = input::DecimalMark::point;
  return {type, given};
}

}  // namespace

std::vector<std::string> list_items(const Arguments& arguments, const std::string& option) {
  std::vector<std::string> items;
  for (const std::string& list : arguments.all(option)) {
    if (!input::is_text(list)) throw UsageError(option + " is not UTF-8");
    input::Lines lines(list, 1);
    input::Record record({','});
    try {
      record.read(lines);
    } catch (const Error&) {
      throw UsageError(option + " has a stray quote; write a name with a comma as \"name, first:text\"");
    }
    if (record.size() == 0 || !lines.next_piece().empty())
      throw UsageError(option + " takes names separated by commas");
    for (size_t i = 0; i < record.size(); ++i) items.emplace_back(record[i]);
  }
  return items;
}

std::vector<Option> layout_options() {
  return {Option::optional("--null", "TEXT", "A cell that means NULL, as an empty one does").repeatable(),
          Option::optional("--delimiter", "CHAR", "If not a comma, semicolon, tab or bar"),
          Option::optional("--header-line", "N", "If the header is not the first line with the names"),
          Option::optional("--columns", "NAME,...", "Names all columns of a file that has no header"),
          Option::optional("--skip-rows", "N", "Rows under the header that are not data, such as units"),
          Option::optional("--spare-cell", "first|last", "Settles rows with one cell more than the header"),
          Option::optional("--totals", "skip|keep", "Settles a row of numbers that starts with Total"),
          Option::flag("--one-header", "A row that looks like another header is data"),
          Option::flag("--no-quotes", "The file puts no quotes around cells, so a quote is a character"),
          Option::flag("--trust-quotes", "A quoted cell that looks like several rows is one cell"),
          Option::flag("--short-rows", "Read the cells missing at a row's end as empty"),
          Option::flag("--allow-absent", "In NDJSON, accept a path that no line has")};
}

void add_file_options(Command& command) {
  command.options.push_back(
      Option::optional("--encoding", "NAME", "Such as windows-1252; UTF-8 and UTF-16 need none"));
  for (Option& option : layout_options()) command.options.push_back(std::move(option));
}

input::ReadOptions file_options(const Arguments& arguments) {
  input::ReadOptions options;
  options.encoding = arguments.get_or("--encoding", "");
  options.delimiter = delimiter(arguments);
  options.header_line = arguments.number("--header-line", 1, 100'000);
  arguments.forbid_both("--header-line", "--columns");
  for (const std::string& name : list_items(arguments, "--columns"))
    options.header.push_back(input::column_name(name));
  options.rows_to_skip = arguments.number("--skip-rows", 0, 100'000).value_or(0);
  options.spare_cell = choice(arguments, "--spare-cell", input::SpareCell::unknown,
                              {{"first", input::SpareCell::first}, {"last", input::SpareCell::last}});
  arguments.forbid_both("--no-quotes", "--trust-quotes");
  options.has_quotes = !arguments.has("--no-quotes");
  options.trusts_quotes = arguments.has("--trust-quotes");
  options.has_one_header = arguments.has("--one-header");
  options.allows_absent_paths = arguments.has("--allow-absent");
  options.allows_short_rows = arguments.has("--short-rows");
  options.totals = choice(arguments, "--totals", input::Totals::unknown,
                          {{"skip", input::Totals::skip}, {"keep", input::Totals::keep}});
  options.nulls = arguments.all("--null");
  return options;
}

TypedName split_type(std::string_view text, const std::function<bool(const std::string&)>& is_column) {
  const size_t colon = text.rfind(':');
  if (colon == std::string_view::npos || !input::is_text(text)) return {text, std::nullopt};
  const std::optional<input::Reading> type = input::reading_named(input::column_name(text.substr(colon + 1)));
  if (!type || is_column(input::column_name(text))) return {text, std::nullopt};
  return {text.substr(0, colon), type};
}

std::vector<Option> owner_convention_options() {
  return {Option::optional("--decimal", "point|comma", "Settles a number such as 1,234"),
          Option::optional("--fhir-base", "URL", "The server that relative references mean")};
}

input::Conventions owner_conventions(const Arguments& arguments) {
  using input::DecimalMark;
  return {.decimal_mark = choice(arguments, "--decimal", DecimalMark::unknown,
                                 {{"point", DecimalMark::point}, {"comma", DecimalMark::comma}}),
          .fhir_base = arguments.get_or("--fhir-base", "")};
}

void add_convention_options(Command& command) {
  for (Option& option : owner_convention_options()) command.options.push_back(std::move(option));
  command.options.insert(
      command.options.end(),
      {Option::optional("--date-order", "dmy|mdy|ymd", "Settles a date such as 03/04/2020"),
       Option::optional("--first-year", "YEAR", "Two-digit years fall in the hundred from this one")});
}

input::Conventions conventions(const Arguments& arguments) {
  using input::DateOrder;
  input::Conventions given = owner_conventions(arguments);
  given.date_order = choice(arguments, "--date-order", DateOrder::unknown,
                            {{"dmy", DateOrder::dmy}, {"mdy", DateOrder::mdy}, {"ymd", DateOrder::ymd}});
  if (const auto year = arguments.number("--first-year", 1000, 9900))
    given.first_year = static_cast<int>(*year);
  return given;
}

void add_value_options(Command& command) {
  command.options.insert(
      command.options.end(),
      {Option::optional("VALUE", "", "Default: standard input. White space around it is dropped"),
       Option::optional("--type", "TYPE", std::string("One of ") + input::kReadingNames + "; default text"),
       Option::flag("--raw", "Take the exact bytes, a last line end included")});
  add_convention_options(command);
}

std::optional<input::Reading> named_type(const Arguments& arguments) {
  if (!arguments.has("--type")) return std::nullopt;
  const auto type = input::reading_named(arguments.get("--type"));
  if (!type) throw UsageError(std::string("--type takes one of: ") + input::kReadingNames);
  return type;
}

SecretBytes read_value(const Arguments& arguments, const std::function<void()>& on_lines) {
  arguments.forbid_both("--type", "--raw");
  const input::Reading type = named_type(arguments).value_or(ValueType::text);
  const input::Conventions given = conventions(arguments);

  const SecretVector<char> bytes = given_bytes(arguments);
  const std::string_view text(bytes.data(), bytes.size());
  if (arguments.has("--raw")) return copy_of(text);
  if (!input::is_text(text))
    throw std::runtime_error("the value is not UTF-8 text; for binary data give --raw");
  if (input::has_line_break(input::trim(text))) on_lines();
  return copy_of(reader_of(type, given, has_comma(text)).read(text));
}

std::vector<std::string> read_values(const Arguments& arguments) {
  const input::Reading type = named_type(arguments).value_or(ValueType::text);
  const input::Conventions given = conventions(arguments);
  InputFile file("-");
  return in_file(file, [&] {
    std::vector<std::string> values;
    std::vector<size_t> lines;
    input::read_value_list([&file](std::span<char> buffer) { return file.read(buffer); },
                           {arguments.get_or("--encoding", ""), kMaxValueSize,
                            "keep only the value, or put quotes around one that holds , ; | or a tab"},
                           [&](std::string_view value, size_t line) {
                             values.emplace_back(value);
                             lines.push_back(line);
                           });
    if (values.empty()) input::refuse("there is no value");
    input::ValueReader reader = reader_of(type, given, std::ranges::any_of(values, has_comma));
    for (const std::string& value : values) reader.preview(value);
    for (size_t i = 0; i < values.size(); ++i) try {
        values[i] = std::string(reader.read(values[i]));
      } catch (const Error& error) {
        throw input::at_line(lines[i], error);
      }
    return values;
  });
}

}  // namespace ibeet::cli
