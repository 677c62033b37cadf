#include <algorithm>

#include "draft/draft.h"
#include "draft/names.h"
#include "ibeet/format.h"

namespace ibeet::draft {
namespace {

constexpr const char* kIntroduction =
    "# A draft: check each owner and type, and remove the columns that you do not need.\n"
    "# Only the owners are in clear. To take a suggestion, remove its #.\n"
    "# A suggestion's numbers are examples, and cannot be changed once rows are stored.\n";

bool is_date(const Column& column) {
  const std::string& type = column.guess.type;
  return type == "date" || type == "day" || type == "partial-date" || type == "timestamp";
}

// The keys that say how the source is read.
std::vector<std::string> reading_of(const Column& column, const std::string& name) {
  std::vector<std::string> keys;
  if (column.from != name) keys.push_back("from = " + toml_string(column.from));
  if (column.guess.type != "text") keys.push_back("type = " + toml_string(column.guess.type));
  if (column.guess.has_time_zone) keys.emplace_back("time_zone = true");
  if (!column.guess.nulls.empty()) keys.push_back("null = " + toml_list(column.guess.nulls));
  return keys;
}

std::string entry(const Column& column, const std::string& name, const std::string& more) {
  std::string keys;
  for (const std::string& key : reading_of(column, name)) keys += (keys.empty() ? "" : ", ") + key;
  if (!more.empty()) keys += (keys.empty() ? "" : ", ") + more;
  return name + (keys.empty() ? " = {}" : " = { " + keys + " }");
}

struct Coarser {
  const char* suffix;
  std::string keys;
};

// The numbers are fixed: the sample's own least and greatest would be some patient's.
std::optional<Coarser> coarser(const Column& column) {
  if (is_date(column)) return Coarser{"year", "derive = \"year\", range = [1900, 2100]"};
  if (column.guess.type == "number") {
    const std::string edges = mentions(column.name, {"age"})   ? "[18, 30, 45, 65, 80]"
                              : mentions(column.name, {"bmi"}) ? "[18.5, 25, 30]"
                                                               : "[1, 10, 100, 1000]";
    return Coarser{"band", "derive = \"bands\", edges = " + edges};
  }
  if (column.guess.type == "text" && mentions(column.name, {"icd", "dx", "atc", "zip", "postcode", "postal"}))
    return Coarser{"prefix", "derive = \"prefix\", length = 3"};
  return std::nullopt;
}

std::string columns_text(const Table& table) {
  Names names;
  for (const Column& column : table.columns) names.take(column.name, "column");
  std::string text = entry(table.columns.front(), table.columns.front().name, "clear = true") + '\n';
  for (const Column& column : std::span(table.columns).subspan(1)) {
    text += entry(column, column.name, "");
    if (!column.guess.doubt.empty()) {
      text += "  # " + column.guess.doubt;
    } else if (column.has_few_values && column.guess.type == "text") {
      text += "  # to name its tags, add values = " + toml_string(table.name + '.' + column.name + ".txt");
    }
    text += '\n';
    if (const auto suggestion = coarser(column))
      text += "# " +
              entry(column, names.take(column.name + ' ' + suggestion->suffix, "column"), suggestion->keys) +
              '\n';
  }
  return text;
}

std::string table_text(const Table& table) {
  const std::string heading = "\n[tables." + table.name;
  std::string text = heading + "]\nowner = " + toml_string(table.columns.front().name) + '\n';
  if (table.has_unowned_rows) text += "skip_unowned = true  # the sample has rows with no owner\n";
  if (!table.nulls.empty()) text += "null = " + toml_list(table.nulls) + '\n';
  // A period is public, so the year of a birth or a death is not proposed.
  const auto event = std::ranges::find_if(table.columns, [](const Column& column) {
    return is_date(column) &&
           !mentions(column.name, {"birth", "born", "dob", "death", "died", "deceased", "dod"});
  });
  if (event != table.columns.end())
    text +=
        "# period = " + toml_string(event->name) + "  # allows consent by year, and shows each row's year\n";
  if (!table.file.empty()) text += heading + ".file]\n";
  for (const auto& [setting, value] : table.file) text.append(setting).append(" = ").append(value) += '\n';
  return text + heading + ".columns]\n" + columns_text(table);
}

}  // namespace

std::string toml_string(std::string_view text) {
  std::string quoted = "\"";
  const ByteView bytes = bytes_of(text);
  for (size_t i = 0; i < bytes.size(); ++i) {
    const bool is_c1 = bytes[i] == 0xC2 && i + 1 < bytes.size() && bytes[i + 1] < 0xA0;
    if (is_c1) ++i;
    if (is_c1 || bytes[i] < ' ' || bytes[i] == 0x7F) {
      quoted.append("\\u00").append(to_hex(bytes.subspan(i, 1)));
    } else {
      quoted.append(text[i] == '"' || text[i] == '\\' ? 1 : 0, '\\') += text[i];
    }
  }
  return quoted + '"';
}

std::string plan_text(const std::vector<Table>& tables, const std::string& keys) {
  std::string text = kIntroduction;
  text += "params = " + toml_string(keys + ".params") + "\ntag_key = " + toml_string(keys + ".tagkey") +
          "\nwriter_key = " + toml_string(keys + ".writerkey") +
          "\nshift_key = " + toml_string(keys + ".shiftkey") + '\n';
  for (const Table& table : tables) text += table_text(table);
  return text;
}

}  // namespace ibeet::draft
