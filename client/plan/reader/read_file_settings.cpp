#include <algorithm>
#include <cctype>

#include "input/cells/text.h"
#include "plan/reader/parts.h"

namespace ibeet::plan {
namespace {

std::string read_delimiter(const Node& node) {
  const std::string& text = node.string();
  if (text == "tab" || text == "\t") return "tab";
  if (text.size() != 1 || text == "\"" || std::ispunct(static_cast<unsigned char>(text[0])) == 0)
    node.refuse("\"delimiter\" takes one punctuation mark, or the word tab");
  return text;
}

// Empty for a switch.
std::vector<std::string> read_setting(const Node& node) {
  const std::string& key = node.key;
  if (key == "encoding" || key == "fhir_base") return {node.filled_string()};
  if (key == "delimiter") return {read_delimiter(node)};
  if (key == "header_line") return {std::to_string(node.integer(1, 100'000))};
  if (key == "skip_rows") return {std::to_string(node.integer(0, 100'000))};
  if (key == "first_year") return {std::to_string(node.integer(1000, 9900))};
  if (key == "spare_cell") return {node.one_of({"first", "last"})};
  if (key == "totals") return {node.one_of({"skip", "keep"})};
  if (key == "decimal") return {node.one_of({"point", "comma"})};
  if (key == "date_order") return {node.one_of({"dmy", "mdy", "ymd"})};
  if (key == "columns") return read_strings(&node);
  return {};
}

}  // namespace

FileSettings read_file_settings(const Node& node) {
  node.allow_only({"encoding", "delimiter", "header_line", "columns", "skip_rows", "spare_cell", "totals",
                   "one_header", "no_quotes", "trust_quotes", "short_rows", "allow_absent", "decimal",
                   "date_order", "first_year", "fhir_base"});
  FileSettings settings;
  for (const Node& entry : node.entries()) {
    std::vector<std::string> texts = read_setting(entry);
    if (texts.empty() && !entry.boolean()) continue;
    std::string name = entry.key;
    std::ranges::replace(name, '_', '-');
    settings.emplace(name, std::move(texts));
    if (settings.contains("header-line") && settings.contains("columns"))
      entry.refuse("give header_line or columns, not both");
    if (settings.contains("no-quotes") && settings.contains("trust-quotes"))
      entry.refuse("give no_quotes or trust_quotes, not both");
  }
  return settings;
}

}  // namespace ibeet::plan
