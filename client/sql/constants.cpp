#include "sql/constants.h"

#include <algorithm>
#include <charconv>

#include "ibeet/canonical.h"
#include "input/cells/fold.h"
#include "sql/decimal.h"
#include "sql/literals.h"

namespace ibeet::sql {
namespace {

constexpr size_t kLongestOperand = 100;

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
        (type["typmods"] && name != "varchar") || static_cast<bool>(type["arrayBounds"]) != is_array) {
      refuse(node, "42883");
    }
    const std::vector<Node>& length = type["typmods"].items;
    const bool is_changed =
        value && ((name.starts_with("int") && value->find('.') != std::string::npos) ||
                  (name == "float8" && canonical_float(std::strtod(value->c_str(), nullptr)) != *value) ||
                  (name == "date" && !canonical(*value, Type::date)) ||
                  (!length.empty() &&
                   value->size() > std::strtoul(length[0]["ival"]["ival"].text.c_str(), nullptr, 10)));
    if (is_changed)
      draft_.refuse(node, kUnsupported, "this cast may cut or round its value", "Leave it out.");
    return value;
  }

  Cell computed(const Node& node) const {
    const std::string name = operator_of(node);
    if (spelling_.type != (name == "||" ? Type::text : Type::numeric)) refuse_variable(node);
    const Cell left = node["lexpr"] ? one(node["lexpr"]) : "0";
    const Cell right = one(node["rexpr"]);
    if (!left || !right) return std::nullopt;
    draft_.spend(left->size() + right->size());
    if (name == "||") return *left + *right;
    for (const std::string& operand : {*left, *right}) {
      if (!Decimal::is_finite(operand) || operand.size() > kLongestOperand) refuse_variable(node);
    }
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
  if (name == "+" || name == "-" || ((name == "*" || name == "||") && node["lexpr"]))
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
