// A path to one value in a JSON object: code.coding[0].code, or code.coding[system=http://loinc.org].code,
// which chooses an array's element by what it holds. [system=...][0] is the first of several such elements.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace ibeet::input {

inline constexpr size_t kMaxJsonCandidates = 10'000;

// Is shown an object's values in their order, each with its place, such as code.coding[1].code.
class JsonPath {
 public:
  struct Value {
    std::string place;
    std::string text;
    bool is_number = false;
  };

  // `path` comes from column_name. Throws invalid_argument.
  explicit JsonPath(std::string path);

  const std::string& name() const { return name_; }
  bool leads_to(std::string_view place) const;

  void start_object();
  void see(std::string_view place, std::string_view text, bool is_number);
  // After the object's last value; null if there is none. Throws if the path leads to different values.
  const Value* value() const;

 private:
  struct Choice {
    std::string element;  // as a pattern
    std::string field;    // likewise
    std::string wanted;
    std::optional<size_t> rank = std::nullopt;
    std::set<std::string, std::less<>> chosen = {};  // the places of elements
    std::string last_fitting = {};
    size_t fitting_before = 0;  // in its array
  };

  std::string_view take_choice(std::string_view text);
  static void choose(Choice& choice, std::string_view element);
  bool is_chosen(std::string_view place) const;
  void count_candidate();

  std::string name_;
  std::string pattern_;
  std::vector<Choice> choices_;
  std::vector<Value> values_;
  size_t candidates_ = 0;
};

}  // namespace ibeet::input
