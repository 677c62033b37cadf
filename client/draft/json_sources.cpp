#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

#include "draft/sources.h"
#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/json_rows.h"

namespace ibeet::draft {
namespace {

using Json = nlohmann::ordered_json;

constexpr size_t kMaxPathSize = 1024;

bool is_name(std::string_view key) {
  const auto is_plain = [](char c) {
    return input::is_letter(c) || input::is_digit(c) || c == '_' || c == '-' || c == ' ' || (c & 0x80) != 0;
  };
  return !key.empty() && !input::is_digit(key.front()) && std::ranges::all_of(key, is_plain) &&
         input::trim(key) == key && key.find("  ") == std::string_view::npos;
}

// FHIR keeps codings, identifiers and extensions in no order. Gives the field that tells one from another.
const char* choice_in(const Json& element) {
  for (const char* field : {"system", "url"}) {
    if (!element.is_object() || !element.contains(field) || !element[field].is_string()) continue;
    const auto& text = element[field].get_ref<const std::string&>();
    const bool is_plain = std::ranges::all_of(text, [](char c) {
      return input::is_letter(c) || input::is_digit(c) ||
             std::string_view(":/._-").find(c) != std::string::npos;
    });
    // An attachment's url is the patient's own.
    const bool is_attachment = element.contains("contentType");
    if (is_plain && !text.empty() && !is_attachment) return field;
  }
  return nullptr;
}

// Collects the paths to single values.
class Paths {
 public:
  void add_line(const Json& object) {
    ++lines_;
    is_fhir_ = object.contains("resourceType");
    lists_patients_ &= is_fhir_ && object["resourceType"] == "Patient";
    visit(object, {});
  }

  bool lists_patients() const { return lists_patients_; }

  Sources sources() const {
    Sources sources{.columns = {}, .owner = {}, .is_json = true, .left_out = odd_keys_.size()};
    for (const std::string& key : order_) {
      const Seen& seen = seen_.at(key);
      SourceColumn column = seen.column;
      column.may_be_private &= seen.lines < lines_;
      if (containers_.contains(key) || (column.may_be_private && seen.lines == 1)) {
        ++sources.left_out;
      } else {
        sources.columns.push_back(std::move(column));
      }
    }
    return sources;
  }

 private:
  struct Seen {
    SourceColumn column;
    size_t lines = 0;
    size_t last_line = 0;
  };

  // Equal for two paths that lead to the same place.
  static std::string key_of(std::string path) {
    std::ranges::replace_if(
        path, [](char c) { return input::is_same_in_name(c, ' '); }, '_');
    return path;
  }

  // NOLINTBEGIN(misc-no-recursion): the parser has limited the depth
  void visit(const Json& value, const SourceColumn& place) {
    if (value.is_null()) return;
    if (seen_.size() + containers_.size() + odd_keys_.size() > kMaxJsonPaths ||
        place.from.size() > kMaxPathSize)
      throw Error(ErrorCode::too_large, "the file has over 100,000 paths, or one of over 1,024 bytes");
    if (value.is_structured()) containers_.insert(key_of(place.from));
    if (value.is_object()) return visit_object(value, place);
    if (value.is_array()) return visit_array(value, place);
    const auto [entry, is_new] = seen_.try_emplace(key_of(place.from), Seen{place});
    if (is_new) order_.push_back(entry->first);
    if (std::exchange(entry->second.last_line, lines_) != lines_) ++entry->second.lines;
  }

  void visit_object(const Json& object, const SourceColumn& place) {
    for (const auto& [key, value] : object.items()) {
      if (is_fhir_ && (key == "resourceType" || key == "meta" || key == "div")) continue;
      if (is_fhir_ && place.from.ends_with("][0]") && (key == "system" || key == "url")) continue;
      if (!is_name(key)) {
        odd_keys_.insert(place.from);
        continue;
      }
      const bool says_nothing = is_fhir_ && (key == "coding" || key == "extension");
      visit(value, {place.from + (place.from.empty() ? "" : ".") + input::column_name(key),
                    says_nothing ? place.words : place.words + ' ' + key, place.may_be_private || !is_fhir_});
    }
  }

  void visit_array(const Json& array, const SourceColumn& place) {
    std::set<std::string> steps;
    for (const Json& element : array) {
      const char* field = is_fhir_ ? choice_in(element) : nullptr;
      if (field == nullptr) {
        if (&element == &array.front())
          visit(element, {place.from + "[0]", place.words, place.may_be_private});
        continue;
      }
      const std::string choice = input::column_name(element[field].get<std::string>());
      const std::string step = std::string("[") + field + '=' + choice + "][0]";
      const std::string word = place.from.ends_with("coding") ? "" : choice.substr(choice.rfind('/') + 1);
      if (steps.insert(step).second) visit(element, {place.from + step, place.words + ' ' + word, true});
    }
  }
  // NOLINTEND(misc-no-recursion)

  size_t lines_ = 0;
  bool is_fhir_ = false;
  bool lists_patients_ = true;
  std::map<std::string, Seen> seen_;
  std::vector<std::string> order_;
  std::set<std::string> containers_;
  std::set<std::string> odd_keys_;  // the objects that have some
};

Json parse(std::string_view line) {
  if (line.size() > input::kMaxJsonLineSize)
    throw Error(ErrorCode::too_large, "the line is over the limit of 16 MiB");
  size_t keys = 0;
  const auto limit = [&keys](int depth, Json::parse_event_t event, const Json& /*value*/) {
    // An object that keeps its order is slow to fill.
    keys += event == Json::parse_event_t::key || event == Json::parse_event_t::object_start ? 1 : 0;
    if (static_cast<size_t>(depth) > input::kMaxJsonDepth || keys > kMaxJsonPaths / 2)
      throw Error(ErrorCode::too_large, "the line is over the limit of 100 levels or 50,000 keys");
    return true;
  };
  // The parser's own error would quote the line.
  Json object = Json::parse(input::trim(line), limit, false);
  if (!object.is_object())
    input::refuse("not a valid JSON object; the file must have a whole one on each line");
  return object;
}

}  // namespace

Sources json_sources(const Sample& sample, input::Lines& lines) {
  Paths paths;
  std::string text;
  for (size_t line = lines.line(); lines.next_line(text, input::kMaxJsonLineSize); line = lines.line()) try {
      if (text.size() > input::kMaxJsonLineSize || !input::is_blank(text)) paths.add_line(parse(text));
    } catch (const Error& error) {
      throw input::at_line(line, error);
    }
  Sources sources = paths.sources();
  sources.owner = choose_owner(sample, sources.columns, paths.lists_patients());
  const bool is_patient =
      sources.owner.ends_with(".reference") || (sources.owner == "id" && paths.lists_patients());
  if (is_patient) std::ranges::find(sources.columns, sources.owner, &SourceColumn::from)->words = "patient";
  return sources;
}

}  // namespace ibeet::draft
