#include "plan/reader/node.h"

#include <toml++/toml.h>

#include <algorithm>
#include <charconv>
#include <map>

#include "ibeet/canonical.h"
#include "input/cells/text.h"

namespace ibeet::plan {
namespace {

constexpr size_t kMaxDepth = 8;
// The library follows a.b.c by recursion, and sets no limit.
constexpr size_t kMaxDots = 10'000;
constexpr size_t kExactDigits = 15;

std::string joined(const std::vector<std::string_view>& words) {
  std::string list;
  for (const std::string_view word : words) list.append(list.empty() ? "" : ", ").append(word);
  return list;
}

void check_text(std::string_view document, const std::string& file) {
  const size_t valid = input::utf8_prefix_size(document);
  size_t line = 1;
  size_t dots = 0;
  for (const char c : document.substr(0, valid)) {
    line += c == '\n' ? 1 : 0;
    dots += c == '.' ? 1 : 0;
    if (dots > kMaxDots) {
      throw Mistake(file, line, "the plan has over 10,000 dots; move long lists into files",
                    ErrorCode::too_large);
    }
  }
  if (valid != document.size()) throw Mistake(file, line, "a plan must be saved as UTF-8");
}

std::string decimal_text(const Node& node, double number) {
  std::string text = canonical_float(number);
  const size_t first = std::min(text.find_first_of("123456789"), text.size());
  const std::string_view digits =
      std::string_view(text).substr(first, text.find_last_of("123456789") + 1 - first);
  if (static_cast<size_t>(std::ranges::count_if(digits, input::is_digit)) > kExactDigits)
    node.refuse("TOML would round a number of over 15 digits; put it in quotes");
  return text;
}

void fill(Node& node, const toml::node& from, size_t depth);

void add_child(Node& parent, std::string_view key, size_t line, const toml::node& from, size_t depth) {
  Node& child = parent.children.emplace_back();
  child.key = key;
  child.file = parent.file;
  child.line = line;
  if (depth > kMaxDepth) child.refuse("nothing in a plan is nested so deeply");
  fill(child, from, depth + 1);
  if (!input::is_text(child.key) || !input::is_text(child.text)) child.refuse("text cannot hold a NUL");
}

void fill(Node& node, const toml::node& from, size_t depth) {
  using Kind = Node::Kind;
  if (const auto* table = from.as_table()) {
    std::multimap<toml::source_position, std::pair<std::string_view, const toml::node*>> in_order;
    for (const auto& [key, value] : *table)
      in_order.emplace(key.source().begin, std::pair(key.str(), &value));
    for (const auto& [where, entry] : in_order)
      add_child(node, entry.first, where.line, *entry.second, depth);
  } else if (const auto* list = from.as_array()) {
    node.kind = Kind::list;
    for (const toml::node& item : *list) add_child(node, node.key, item.source().begin.line, item, depth);
  } else if (const auto* string = from.as_string()) {
    node.kind = Kind::string;
    node.text = string->get();
  } else if (const auto* integer = from.as_integer()) {
    node.kind = Kind::integer;
    node.text = canonical_integer(integer->get());
  } else if (const auto* decimal = from.as_floating_point()) {
    node.kind = Kind::decimal;
    node.text = decimal_text(node, decimal->get());
  } else if (const auto* boolean = from.as_boolean()) {
    node.kind = Kind::boolean;
    node.text = canonical_boolean(boolean->get());
  } else if (const auto* date = from.as_date()) {
    node.kind = Kind::date;
    node.text = canonical_date({date->get().year, date->get().month, date->get().day});
  } else {
    node.kind = Kind::time;
  }
}

}  // namespace

std::string quote(std::string_view name) {
  constexpr size_t kLongest = 80;
  if (name.size() <= kLongest) return '"' + std::string(name) + '"';
  return '"' + std::string(name.substr(0, input::utf8_prefix_size(name.substr(0, kLongest)))) + "...\"";
}

Node Node::parse(std::string_view document, const std::string& file) try {
  check_text(document, file);
  Node root;
  root.file = &file;
  fill(root, toml::parse(document), 0);
  return root;
} catch (const toml::parse_error& error) {
  throw Mistake(file, error.source().begin.line, "not TOML: " + std::string(error.description()),
                ErrorCode::malformed);
}

const std::vector<Node>& Node::entries() const {
  if (kind != Kind::table) refuse(quote(key) + " takes a table, as in { key = value }");
  return children;
}

void Node::allow_only(const std::vector<std::string_view>& keys) const {
  for (const Node& entry : entries()) {
    if (std::ranges::count(keys, entry.key) == 0)
      entry.refuse("the key " + quote(entry.key) + " is unknown; the keys here are " + joined(keys));
  }
}

const Node* Node::find(std::string_view name) const {
  const auto found = std::ranges::find(entries(), name, &Node::key);
  return found != children.end() ? &*found : nullptr;
}

const std::string& Node::string() const {
  if (kind != Kind::string) refuse(quote(key) + " takes text in quotes");
  return text;
}

const std::string& Node::filled_string() const {
  if (input::is_blank(string())) refuse(quote(key) + " is empty");
  return text;
}

size_t Node::integer(size_t least, size_t most) const {
  size_t number = 0;
  const bool is_read = std::from_chars(text.data(), text.data() + text.size(), number).ec == std::errc();
  if (kind != Kind::integer || !is_read || number < least || number > most)
    refuse(quote(key) + " takes a whole number from " + std::to_string(least) + " to " +
           std::to_string(most));
  return number;
}

bool Node::boolean() const {
  if (kind != Kind::boolean) refuse(quote(key) + " takes true or false, without quotes");
  return text == "true";
}

std::vector<const Node*> Node::one_or_more() const {
  if (kind != Kind::list) return {this};
  if (children.empty()) refuse(quote(key) + " is empty");
  std::vector<const Node*> items;
  items.reserve(children.size());
  for (const Node& item : children) items.push_back(&item);
  return items;
}

const std::string& Node::one_of(const std::vector<std::string_view>& choices) const {
  if (kind != Kind::string || std::ranges::count(choices, text) == 0)
    refuse(quote(key) + " takes one of: " + joined(choices));
  return text;
}

}  // namespace ibeet::plan
