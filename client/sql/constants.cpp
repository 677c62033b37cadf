#include "sql/constants.h"

#include <algorithm>
#include <charconv>

#include "ibeet/canonical.h"
#include "input/cells/date.h"
#include "input/cells/fold.h"
#include "input/cells/text.h"
#include "sql/decimal.h"

namespace ibeet::sql {
namespace {

constexpr size_t kDateSize = 10;
constexpr size_t kLongestOperand = 100;
constexpr std::string_view kSpaces = " \t\n\r\v\f";

struct Spelling {
  Type type;
  Type array_type;
  const char* name;
  const char* example;
  std::array<std::string_view, 5> casts;  // that change no value of the type
};

constexpr std::array kSpellings{
    Spelling{Type::text, Type::text_array, "text", "'E11', in quotes", {"text", "varchar"}},
    Spelling{Type::numeric,
             Type::numeric_array,
             "a number",
             "18.5",
             {"numeric", "float8", "int2", "int4", "int8"}},
    Spelling{Type::date, Type::date_array, "a date", "'2024-03-01'", {"date", "timestamp"}},
    Spelling{Type::timestamp,
             Type::timestamp_array,
             "a timestamp",
             "'2024-03-01 12:00:00'",
             {"timestamp", "date"}},
    Spelling{Type::timestamptz,
             Type::timestamptz_array,
             "a timestamp with a zone",
             "'2024-03-01 12:00:00+01'",
             {"timestamptz"}},
    Spelling{Type::boolean, Type::boolean_array, "a boolean", "true", {"bool"}}};

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(kSpaces)));
  return text.substr(0, text.find_last_not_of(kSpaces) + 1);
}

// A 9 in the shape stands for any digit.
bool starts_like(std::string_view text, std::string_view shape) {
  return std::ranges::equal(text.substr(0, shape.size()), shape,
                            [](char c, char s) { return s == '9' ? input::is_digit(c) : c == s; });
}

// Only ISO 8601, which no setting reads in another way. SQL ignores a zone that the type lacks, and JDBC
// always sends one.
Cell read_time(std::string_view text, Type type) {
  if (!starts_like(text, "9999-99-99")) return std::nullopt;
  std::string_view rest = text.substr(kDateSize);
  if (!rest.empty() && rest.front() != ' ' && rest.front() != 'T') return std::nullopt;
  rest = trimmed(rest.substr(rest.empty() ? 0 : 1));
  if (rest.find_first_not_of("0123456789:.+- Z") != std::string_view::npos) return std::nullopt;
  if (type != Type::timestamptz) {
    rest = trimmed(rest.substr(0, rest.find_first_of("+-Z")));
    if (rest.empty()) rest = "00:00";
  }
  if (!starts_like(rest, "99:99")) return std::nullopt;
  input::DateReader reader(input::DateOrder::ymd, std::nullopt);
  const std::string time(
      reader.read_timestamp(std::string(text.substr(0, kDateSize)) + ' ' + std::string(rest)));
  if (reader.has_zones(false) != (type == Type::timestamptz)) return std::nullopt;
  if (type != Type::date) return time;
  return time.substr(kDateSize) == " 00:00:00" ? Cell(time.substr(0, kDateSize)) : std::nullopt;
}

Cell read_boolean(std::string_view text) {
  for (const std::string_view word : {"true", "t", "yes", "y", "on", "1"}) {
    if (input::equals_in_any_case(text, word)) return "true";
  }
  for (const std::string_view word : {"false", "f", "no", "n", "off", "0"}) {
    if (input::equals_in_any_case(text, word)) return "false";
  }
  return std::nullopt;
}

// Empty if it is no such value.
Cell canonical(std::string_view text, Type type) try {
  if (!input::is_text(text)) return std::nullopt;
  if (type == Type::text) return std::string(text);
  if (type == Type::numeric) return canonical_number(trimmed(text));
  return type == Type::boolean ? read_boolean(trimmed(text)) : read_time(trimmed(text), type);
} catch (const Error&) {
  return std::nullopt;
}

// One element of an array's text, which it removes. False if the text is malformed.
bool take_element(std::string_view& text, Cell& element) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(kSpaces)));
  if (!text.starts_with('"')) {
    const std::string_view word = trimmed(text.substr(0, text.find(',')));
    text.remove_prefix(std::min(text.size(), text.find(',')));
    element = input::equals_in_any_case(word, "null") ? std::nullopt : Cell(word);
    return !word.empty() && word.find_first_of("{}\"\\") == std::string_view::npos;
  }
  std::string content;
  size_t at = 1;
  for (; at < text.size() && text[at] != '"'; ++at) {
    if (text[at] == '\\' && ++at == text.size()) return false;
    content += text[at];
  }
  if (at == text.size()) return false;
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(kSpaces, at + 1)));
  element = std::move(content);
  return true;
}

// Empty unless it is an array of one dimension.
std::optional<Row> elements_of(std::string_view text) {
  text = trimmed(text);
  if (text.size() < 2 || text.front() != '{' || text.back() != '}') return std::nullopt;
  text = trimmed(text.substr(1, text.size() - 2));
  Row elements;
  for (bool has_more = !text.empty(); has_more; text.remove_prefix(has_more ? 1 : 0)) {
    if (!take_element(text, elements.emplace_back())) return std::nullopt;
    has_more = !text.empty();
    if (has_more && text.front() != ',') return std::nullopt;
  }
  return elements;
}

std::string operator_of(const Node& node) {
  const bool is_plain =
      node.is("A_Expr") && node["kind"].text == "AEXPR_OP" && node["name"].items.size() == 1;
  return is_plain ? node["name"].items[0].text : "";
}

class Reader {
 public:
  Reader(Draft& draft, Type type, std::string subject)
      : draft_(draft),
        bound_type_(type),
        spelling_(*std::ranges::find(kSpellings,
                                     type == Type::integer || type == Type::bigint ? Type::numeric : type,
                                     &Spelling::type)),
        subject_(std::move(subject)) {}

  Cell one(const Node& node) const {
    if (!is_constant(node)) refuse_variable(node);
    if (node.is("TypeCast")) return cast(one(node["arg"]), node, false);
    if (node.is("A_Expr")) return computed(node);
    if (node.is("ParamRef")) {
      const Cell* bound = draft_.keep(node, bound_type_);
      return bound != nullptr ? read(*bound, node) : std::nullopt;
    }
    if (node["isnull"]) return std::nullopt;
    if (node["sval"]) return read(node["sval"]["sval"].text, node);
    if (node["boolval"] && spelling_.type == Type::boolean)
      return canonical_boolean(node["boolval"]["boolval"].is_true());
    if (spelling_.type != Type::numeric || !(node["ival"] || node["fval"])) refuse(node, "42883");
    return read(node["ival"] ? node["ival"]["ival"].text : node["fval"]["fval"].text, node);
  }

  std::optional<Row> all(const Node& node) const {
    std::optional<Row> elements;
    if (node.is("TypeCast")) {
      elements = all(node["arg"]);
      cast(std::nullopt, node, true);
      if (elements) std::ranges::for_each(*elements, [&](const Cell& element) { cast(element, node, true); });
      return elements;
    }
    if (node.is("A_ArrayExpr")) {
      elements.emplace();
      for (const Node& element : node["elements"].items) elements->push_back(one(element));
      return elements;
    }
    if (!node.is("ParamRef") && !node["sval"] && !node["isnull"]) refuse_variable(node);
    const Cell* bound = node.is("ParamRef") ? draft_.keep(node, spelling_.array_type) : nullptr;
    if (!node["sval"] && (bound == nullptr || !*bound)) return std::nullopt;
    elements = elements_of(bound != nullptr ? **bound : node["sval"]["sval"].text);
    if (!elements)
      draft_.refuse(node, "22P02", "this is no array of one dimension", "Write it as '{a,\"b c\"}'.");
    for (Cell& element : *elements) element = read(element, node);
    return elements;
  }

 private:
  [[noreturn]] void refuse(const Node& node, const char* sqlstate) const {
    draft_.refuse(node, sqlstate, subject_ + " needs " + spelling_.name + " here",
                  std::string("Write it as ") + spelling_.example + '.');
  }

  [[noreturn]] void refuse_variable(const Node& node) const {
    draft_.refuse(
        node, kUnsupported, subject_ + " needs a constant here",
        "The client must know the value, to compute its tag. Write it out or bind it, and give a list "
        "as IN (...) or = ANY ($1).");
  }

  Cell read(const Cell& text, const Node& node) const {
    if (!text) return std::nullopt;
    Cell value = canonical(*text, spelling_.type);
    if (!value) refuse(node, "22P02");
    return value;
  }

  Cell cast(Cell value, const Node& node, bool is_array) const {
    const Node& type = node["typeName"];
    const std::vector<std::string> names = type["names"].names();
    const std::string& name = names.back();
    if (std::ranges::count(spelling_.casts, name) == 0 || (names.size() > 1 && names[0] != "pg_catalog") ||
        type["typmods"] || static_cast<bool>(type["arrayBounds"]) != is_array) {
      refuse(node, "42883");
    }
    const bool is_changed = value && ((name.starts_with("int") && value->find('.') != std::string::npos) ||
                                      (name == "date" && !canonical(*value, Type::date)));
    if (is_changed)
      draft_.refuse(node, kUnsupported, "this cast would round its value", "Write the rounded value.");
    return value;
  }

  Cell computed(const Node& node) const {
    if (spelling_.type != Type::numeric) refuse_variable(node);
    const Cell left = node["lexpr"] ? one(node["lexpr"]) : "0";
    const Cell right = one(node["rexpr"]);
    if (!left || !right) return std::nullopt;
    for (const std::string& operand : {*left, *right}) {
      if (!Decimal::is_finite(operand) || operand.size() > kLongestOperand) refuse_variable(node);
    }
    const std::string name = operator_of(node);
    const Decimal a(*left);
    const Decimal b(*right);
    return canonical_number((name == "*" ? a * b : a + (name == "-" ? -b : b)).text());
  }

  Draft& draft_;
  Type bound_type_;
  const Spelling& spelling_;
  std::string subject_;
};

Reader reader_for(Draft& draft, const Domain& domain) {
  return {draft, domain.type() == Type::integer ? Type::numeric : domain.type(), domain.name()};
}

// A writer folds a name.
void spell_as_stored(Cell& value, const Domain& domain) {
  if (value && domain.model().type == ValueType::name) value = input::folded_name(*value);
}

}  // namespace

bool is_constant(const Node& node) {
  if (node.is("TypeCast")) return is_constant(node["arg"]);
  const std::string name = operator_of(node);
  if (name == "+" || name == "-" || (name == "*" && node["lexpr"]))
    return (!node["lexpr"] || is_constant(node["lexpr"])) && is_constant(node["rexpr"]);
  return node.is("A_Const") || node.is("ParamRef");
}

Cell constant_for(Draft& draft, const Node& node, const Domain& domain) {
  Cell value = reader_for(draft, domain).one(node);
  spell_as_stored(value, domain);
  return value;
}

std::optional<Row> constants_for(Draft& draft, const Node& array, const Domain& domain) {
  std::optional<Row> values = reader_for(draft, domain).all(array);
  if (values) std::ranges::for_each(*values, [&domain](Cell& value) { spell_as_stored(value, domain); });
  return values;
}

Cell text_constant(Draft& draft, const Node& node) { return Reader(draft, Type::text, "LIKE").one(node); }

std::optional<Row> text_constants(Draft& draft, const Node& array) {
  return Reader(draft, Type::text, "LIKE").all(array);
}

std::optional<int64_t> whole_constant(Draft& draft, const Node& node) {
  const Cell text = Reader(draft, Type::bigint, "work that the client finishes").one(node);
  if (!text) return std::nullopt;
  int64_t number = 0;
  const char* end = text->data() + text->size();
  const auto [stop, error] = std::from_chars(text->data(), end, number);
  if (stop != end || error != std::errc()) draft.refuse(node, "22P02", "this must be a whole number");
  return number;
}

}  // namespace ibeet::sql
