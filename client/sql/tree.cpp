#include "sql/tree.h"

#include <pg_query.h>
#include <pg_query/pg_query.pb-c.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "input/cells/text.h"

namespace ibeet::sql {
namespace {

// The parser recurses once for each operator of a chain such as 1+1+1, and does not watch its stack.
constexpr size_t kMaxWordsAndOperators = 20'000;
constexpr size_t kMaxJsonDepth = 1000;

[[noreturn]] void refuse_as_complex() {
  throw Refusal("54001", "the statement is too long or too deeply nested",
                "Give a long list as IN (...), or as an array in one parameter.");
}

// Builds nodes from the events of nlohmann::json's reader.
class Builder {
 public:
  Node take() { return std::move(open_.front().items.at(0)); }

  bool null() { return add({}); }
  bool boolean(bool value) { return scalar(value ? "true" : "false"); }
  bool number_integer(int64_t value) { return scalar(std::to_string(value)); }
  bool number_unsigned(uint64_t value) { return scalar(std::to_string(value)); }
  bool number_float(double /*value*/, const std::string& text) { return scalar(text); }
  bool string(std::string& text) { return scalar(std::move(text)); }
  static bool binary(nlohmann::json::binary_t& /*bytes*/) { return false; }
  bool key(std::string& name) {
    name_ = std::move(name);
    return true;
  }
  bool start_object(size_t /*size*/) {
    if (open_.size() > kMaxJsonDepth) refuse_as_complex();
    open_.push_back(named());
    return true;
  }
  bool start_array(size_t size) { return start_object(size); }
  bool end_array() { return add(closed()); }
  bool end_object() { return add(unwrapped(closed())); }
  static bool parse_error(size_t /*position*/, const std::string& /*token*/,
                          const std::exception& /*error*/) {
    return false;
  }

 private:
  Node named() {
    Node node;
    node.is_present = true;
    node.name = std::exchange(name_, {});
    return node;
  }

  bool scalar(std::string text) {
    Node node = named();
    node.text = std::move(text);
    return add(std::move(node));
  }

  Node closed() {
    Node node = std::move(open_.back());
    open_.pop_back();
    return node;
  }

  // {"Type": {...}} is one node.
  static Node unwrapped(Node node) {
    if (node.fields.size() != 1 || node.fields[0].name[0] < 'A' || node.fields[0].name[0] > 'Z') return node;
    Node inner = std::move(node.fields[0]);
    inner.type = std::exchange(inner.name, node.name);
    if (inner.is("List") && !inner.fields.empty()) inner.items = std::move(inner.fields[0].items);
    if (inner.is("String") || inner.is("Integer") || inner.is("Float") || inner.is("Boolean"))
      inner.text = inner.fields.empty() ? (inner.is("Integer") ? "0" : "") : inner.fields[0].text;
    return inner;
  }

  bool add(Node node) {
    Node& parent = open_.back();
    const bool is_location = node.name == "location";
    const int location =
        is_location ? static_cast<int>(std::strtol(node.text.c_str(), nullptr, 10)) : node.location;
    if (location >= 0 && (parent.location < 0 || location < parent.location)) parent.location = location;
    if (!is_location) (node.name.empty() ? parent.items : parent.fields).push_back(std::move(node));
    return true;
  }

  std::vector<Node> open_ = std::vector<Node>(1);
  std::string name_;
};

// The parser's own message quotes the text, which may be a constant.
void refuse_if(const PgQueryError* error) {
  if (error == nullptr) return;
  const std::string_view message = error->message;
  throw Refusal("42601", std::string(message.substr(0, message.find(" at or near "))), {},
                static_cast<size_t>(std::max(error->cursorpos, 0)));
}

template <class Result, void (*kFree)(Result)>
struct Owned : Result {
  explicit Owned(Result result) : Result(result) {}
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  ~Owned() { kFree(*this); }
};

void scan(const std::string& sql, const std::function<void(const PgQuery__ScanToken&)>& visit) {
  const Owned<PgQueryScanResult, pg_query_free_scan_result> result(pg_query_scan(sql.c_str()));
  refuse_if(result.error);
  const auto release = [](PgQuery__ScanResult* unpacked) {
    pg_query__scan_result__free_unpacked(unpacked, nullptr);
  };
  const std::unique_ptr<PgQuery__ScanResult, decltype(release)> scanned(pg_query__scan_result__unpack(
      nullptr, result.pbuf.len, reinterpret_cast<const uint8_t*>(result.pbuf.data)));
  if (!scanned) throw std::bad_alloc();
  for (const PgQuery__ScanToken* token : std::span(scanned->tokens, scanned->n_tokens)) visit(*token);
}

bool starts_character(char byte) { return (byte & 0xc0) != 0x80; }

// Where each starts. It refuses what the parser might not survive.
std::vector<int> integers_in(const std::string& sql) {
  static constexpr std::array kFlat{
      PG_QUERY__TOKEN__ICONST,   PG_QUERY__TOKEN__FCONST,   PG_QUERY__TOKEN__SCONST,  PG_QUERY__TOKEN__PARAM,
      PG_QUERY__TOKEN__ASCII_40, PG_QUERY__TOKEN__ASCII_41, PG_QUERY__TOKEN__ASCII_44};
  std::vector<int> integers;
  size_t others = 0;
  scan(sql, [&](const PgQuery__ScanToken& token) {
    if (token.token == PG_QUERY__TOKEN__ICONST) integers.push_back(token.start);
    if (std::ranges::count(kFlat, token.token) == 0 && ++others > kMaxWordsAndOperators) refuse_as_complex();
  });
  return integers;
}

// Release 15 leaves out the value of a negative integer, as all leave out a zero.
void complete_integers(Node& node, const std::string& sql, const std::vector<int>& integers) {
  if (node.is("A_Const") && node["ival"] && !node["ival"]["ival"]) {
    const auto digits = std::ranges::lower_bound(integers, node.location);
    const bool is_negated = node.location >= 0 && sql[node.location] == '-' && digits != integers.end();
    Node& value = node.fields.at(0).fields.emplace_back();
    value.is_present = true;
    value.name = "ival";
    value.text = std::to_string(is_negated ? -std::strtol(&sql[*digits], nullptr, 10) : 0);
  }
  for (Node& field : node.fields) complete_integers(field, sql, integers);
  for (Node& item : node.items) complete_integers(item, sql, integers);
}

size_t size_in(const Node& number) { return std::strtoul(number.text.c_str(), nullptr, 10); }

}  // namespace

const Node& Node::operator[](std::string_view field) const {
  static const Node absent;
  const auto found = std::ranges::find(fields, field, &Node::name);
  return found != fields.end() ? *found : absent;
}

std::vector<std::string> Node::names() const {
  std::vector<std::string> texts;
  texts.reserve(items.size());
  for (const Node& item : items) texts.push_back(item.text);
  return texts;
}

void Node::walk(const std::function<void(const Node&)>& visit) const {
  visit(*this);
  for (const Node& field : fields) field.walk(visit);
  for (const Node& item : items) item.walk(visit);
}

Node read_json(std::string_view json) {
  Builder builder;
  if (!nlohmann::json::sax_parse(json, &builder)) throw Refusal("22021", "a text is not valid UTF-8");
  return builder.take();
}

std::vector<ParsedStatement> parse(std::string_view sql) {
  if (sql.size() > kMaxStatementSize) refuse_as_complex();
  if (!input::is_text(sql)) throw Refusal("22021", "the statement is not UTF-8, or holds a NUL");
  const std::string text(sql);
  const std::vector<int> integers = integers_in(text);
  const Owned<PgQueryParseResult, pg_query_free_parse_result> result(pg_query_parse(text.c_str()));
  refuse_if(result.error);
  Node tree = read_json(result.parse_tree);
  complete_integers(tree, text, integers);

  std::vector<ParsedStatement> statements;
  for (Node& each : std::ranges::find(tree.fields, "stmts", &Node::name)->items) {
    const size_t offset = size_in(each["stmt_location"]);
    const size_t size = each["stmt_len"] ? size_in(each["stmt_len"]) : sql.size() - offset;
    statements.push_back({std::move(each.fields.at(0)), offset, size});
  }
  return statements;
}

std::string without_comments(std::string_view sql) {
  std::string text;
  size_t copied = 0;
  scan(std::string(sql), [&](const PgQuery__ScanToken& token) {
    if (token.token != PG_QUERY__TOKEN__SQL_COMMENT && token.token != PG_QUERY__TOKEN__C_COMMENT) return;
    text += sql.substr(copied, token.start - copied);
    text.append(std::ranges::count_if(sql.substr(token.start, token.end - token.start), starts_character),
                ' ');
    copied = token.end;
  });
  return text.append(sql.substr(copied));
}

size_t position_of(std::string_view sql, int location) {
  if (location < 0) return 0;
  return 1 + std::ranges::count_if(sql.substr(0, location), starts_character);
}

}  // namespace ibeet::sql
