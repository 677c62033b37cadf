#include "input/files/json_rows.h"

#include <nlohmann/json.hpp>

#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/json_path.h"

namespace ibeet::input {
namespace {

using Json = nlohmann::json;

struct Field {
  JsonPath path;
  bool is_in_file = false;
};

// FHIR keeps codings and identifiers in no order, so coding[0].code may be of another system in each line.
struct SystemWatch {
  std::string column;
  std::string place;  // of the system
  std::optional<std::string> first_system = std::nullopt;
  bool has_several = false;

  static std::optional<SystemWatch> of(const std::string& column) {
    const std::string element = column.substr(0, column.rfind('.'));
    if (!column.ends_with("].code") && !column.ends_with("].value")) return std::nullopt;
    return SystemWatch{column, element + ".system"};
  }

  void see(std::string_view at, std::string_view text) {
    if (!is_same_name(place, at)) return;
    if (!first_system) first_system = text;
    has_several |= text != *first_system;
  }
};

[[noreturn]] void refuse_whole(const std::string& path, bool is_array) {
  refuse("\"" + path + "\" is " + (is_array ? "an array" : "an object") + "; name one value in it, as in " +
         path + (is_array ? "[0]" : ".NAME"));
}

// Takes the wanted values out of one line as the parser passes them, and builds no tree.
class Picker final : public Json::json_sax_t {
 public:
  Picker(std::vector<Field>& fields, std::vector<SystemWatch>& watches)
      : fields_(&fields), watches_(&watches) {}

  bool null() override { return scalar(""); }
  bool boolean(bool value) override { return scalar(value ? "true" : "false"); }
  bool number_integer(number_integer_t value) override { return scalar(std::to_string(value), true); }
  bool number_unsigned(number_unsigned_t value) override { return scalar(std::to_string(value), true); }
  bool number_float(number_float_t /*rounded*/, const string_t& text) override { return scalar(text, true); }
  bool string(string_t& text) override { return scalar(text); }
  bool binary(binary_t& /*bytes*/) override { return false; }

  bool start_object(size_t /*size*/) override { return enter(false); }
  bool start_array(size_t /*size*/) override { return enter(true); }
  bool end_object() override { return leave(); }
  bool end_array() override { return leave(); }

  bool key(string_t& name) override {
    path_.resize(levels_.back().path_size);
    if (levels_.size() > 1) path_ += '.';
    // No wanted path is as long, and each step of a path is compared many times.
    constexpr size_t kLongest = 4096;
    if (name.size() > kLongest || !is_text(name)) name.assign(1, '\n');
    if (!is_ascii(name)) name = column_name(name);
    for (const char c : name) path_ += is_letter(c) ? static_cast<char>(c | 0x20) : c;
    return true;
  }

  // The parser's own message would quote the line.
  bool parse_error(size_t position, const std::string& /*token*/, const Json::exception& /*error*/) override {
    refuse("not valid JSON at byte " + std::to_string(position) +
           "; the file is damaged or cut short, or does not have one whole object on each line");
  }

 private:
  struct Level {
    size_t path_size;
    bool is_array;
    size_t elements = 0;
  };

  void arrive() {
    if (levels_.empty()) refuse("not a JSON object; the file must have one on each line");
    if (Level& level = levels_.back(); level.is_array) {
      path_.resize(level.path_size);
      path_.append("[").append(std::to_string(level.elements++)) += ']';
    }
  }

  bool scalar(std::string_view text, bool is_number = false) {
    arrive();
    for (Field& field : *fields_) field.path.see(path_, text, is_number);
    for (SystemWatch& watch : *watches_) watch.see(path_, text);
    return true;
  }

  bool enter(bool is_array) {
    if (levels_.size() == kMaxJsonDepth) {
      throw Error(ErrorCode::too_large,
                  "the JSON is nested over the limit of " + std::to_string(kMaxJsonDepth) + " levels");
    }
    // All that is inside would go into the column, perhaps in clear.
    if (!levels_.empty() || is_array) {
      arrive();
      for (const Field& field : *fields_) {
        if (field.path.leads_to(path_)) refuse_whole(field.path.name(), is_array);
      }
    }
    levels_.push_back({path_.size(), is_array});
    return true;
  }

  bool leave() {
    levels_.pop_back();
    return true;
  }

  std::vector<Field>* fields_;
  std::vector<SystemWatch>* watches_;
  std::string path_;
  std::vector<Level> levels_;
};

class JsonRows final : public Rows {
 public:
  JsonRows(Lines& lines, const std::vector<Column>& columns, bool allows_absent)
      : lines_(&lines), allows_absent_(allows_absent), cells_(columns.size()) {
    for (const Column& column : columns) {
      for (const Field& other : fields_) {
        const std::string& name = other.path.name();
        if (name != column.name && is_same_name(name, column.name))
          refuse("\"" + name + "\" and \"" + column.name + "\" name the same path");
      }
      fields_.push_back({JsonPath(column.name)});
      if (const auto watch = SystemWatch::of(column.name)) watches_.push_back(*watch);
    }
  }

  std::span<const RawCell> next() override {
    if (read(*lines_)) return cells_;
    for (const Field& field : fields_) {
      if (!field.is_in_file && !allows_absent_)
        refuse(absence(field, "; check the path, or give --allow-absent"));
    }
    return {};
  }

  size_t line() const override { return line_; }

  void preview(const Visitor& visit) override try {
    Lines ahead(lines_->peek(kLookAhead), 1);
    while (read(ahead)) visit(cells_);
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch): `next` reports it in its turn
  }

  std::vector<std::string> warnings() const override {
    std::vector<std::string> all;
    for (const Field& field : fields_) {
      if (!field.is_in_file) all.push_back(absence(field, ", so its column is NULL"));
    }
    for (const SystemWatch& watch : watches_) {
      if (!watch.has_several) continue;
      all.push_back(
          "\"" + watch.column +
          "\" is not of one system in all lines; choose one with [system=URL] in place of the position");
    }
    return all;
  }

 private:
  static std::string absence(const Field& field, const char* consequence) {
    return "no line has \"" + field.path.name() + "\"" + consequence + remark_on_type(field.path.name());
  }

  bool read(Lines& lines) {
    do {
      line_ = lines.line();
      if (!lines.next_line(text_, kMaxJsonLineSize)) return false;
      if (text_.size() > kMaxJsonLineSize)
        refuse(line_, "the line is over the limit of 16 MiB", ErrorCode::too_large);
    } while (is_blank(text_));
    for (Field& field : fields_) field.path.start_object();
    try {
      Picker picker(fields_, watches_);
      const std::string_view object = trim(text_);
      Json::sax_parse(object.data(), object.data() + object.size(), &picker);
      for (size_t i = 0; i < fields_.size(); ++i) {
        const JsonPath::Value* value = fields_[i].path.value();
        fields_[i].is_in_file |= value != nullptr;
        cells_[i] = value != nullptr ? RawCell{value->text, value->is_number} : RawCell{};
      }
    } catch (const Error& error) {
      throw at_line(line_, error);
    }
    return true;
  }

  Lines* lines_;
  bool allows_absent_;
  std::vector<Field> fields_;
  std::vector<SystemWatch> watches_;
  std::vector<RawCell> cells_;
  std::string text_;
  size_t line_ = 0;
};

}  // namespace

bool starts_as_json(std::string_view text) {
  text = trim(text);
  if (text.starts_with('[') && trim(text.substr(1)).starts_with('{'))
    refuse("this is one JSON array; jq -c '.[]' puts an object on each line");
  return text.starts_with('{') && trim(text.substr(1)).find_first_of("\"}") == 0;
}

std::unique_ptr<Rows> json_rows(Lines& lines, const std::vector<Column>& columns,
                                const ReadOptions& options) {
  return std::make_unique<JsonRows>(lines, columns, options.allows_absent_paths);
}

}  // namespace ibeet::input
