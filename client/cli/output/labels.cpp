#include "cli/output/labels.h"

#include "cli/options/reading.h"
#include "input/cells/text.h"
#include "input/files/code_list.h"

namespace ibeet::cli {
namespace {

std::vector<std::string> label_columns(const Arguments& arguments) {
  if (!arguments.has("--label-columns")) return {};
  const std::string& list = arguments.get("--label-columns");
  if (!input::is_text(list)) throw UsageError("--label-columns is not UTF-8");
  const size_t comma = list.find(',');
  std::vector<std::string> names{input::column_name(list.substr(0, comma))};
  if (comma != std::string::npos) names.push_back(input::column_name(list.substr(comma + 1)));
  if (names.front().empty() || names.back().empty()) throw UsageError("--label-columns has an empty name");
  return names;
}

}  // namespace

Labels::Labels(const Arguments& arguments, const TagKey* tag_key) : tag_key_(tag_key) {
  const std::vector<std::string> columns = label_columns(arguments);
  if (!columns.empty() && !arguments.has("--labels")) throw UsageError("--label-columns needs --labels");
  input::ReadOptions options;
  options.encoding = arguments.get_or("--encoding", "");
  for (const std::string& path : arguments.all("--labels")) {
    InputFile file(path);
    in_file(file, [&] {
      input::read_code_list([&](std::span<char> buffer) { return file.read(buffer); }, columns, options,
                            [this](std::string_view value, std::string_view label) { add(value, label); });
    });
  }
}

// The list does not say whether its column was loaded as text or as another type.
void Labels::add(std::string_view value, std::string_view label) {
  add_spelling(value, label, true);
  for (const input::ValueType type :
       {ValueType::number, ValueType::date, ValueType::timestamp, ValueType::boolean, ValueType::name}) {
    if (const std::optional<std::string> canonical = input::try_read(type, value))
      add_spelling(*canonical, label, false);
  }
}

// The first label wins, but "7" as written comes before "007" read as a number.
void Labels::add_spelling(std::string_view value, std::string_view label, bool is_as_written) {
  for (const TagKey* key : {static_cast<const TagKey*>(nullptr), tag_key_}) {
    const Label fresh{std::string(label), is_as_written};
    Label& known = labels_.try_emplace(tag_of(bytes_of(value), key), fresh).first->second;
    if (is_as_written && !known.is_as_written) known = fresh;
  }
}

const std::string* Labels::find(const Tag& tag) const {
  const auto found = labels_.find(tag);
  return found != labels_.end() ? &found->second.text : nullptr;
}

void add_label_options(Command& command) {
  command.options.insert(
      command.options.end(),
      {Option::optional("--labels", "FILE",
                        "Names tags: a value on each line, and after a tab any label for it")
           .repeatable(),
       Option::optional("--label-columns", "VALUE[,LABEL]", "Read --labels as CSV, and take these columns"),
       Option::optional("--encoding", "NAME",
                        "Of --labels, such as windows-1252; UTF-8 and UTF-16 need none")});
}

}  // namespace ibeet::cli
