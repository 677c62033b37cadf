#include "connect/request.h"

#include <strings.h>

#include <array>

#include "sql/knowledge.h"

namespace ibeet::connect {
namespace {

using sql::Node;
using sql::Refusal;
using enum Request::Kind;

constexpr size_t kMaxParameters = 65'535;
constexpr size_t kMaxSearch = size_t{64} << 20;  // bytes to parse in search of an inner query
// From parsenodes.h.
constexpr uint64_t kBinaryCursor = 1, kScrollCursor = 2, kHeldCursor = 0x20;

int64_t number_in(const Node& node) { return node.text.empty() ? 0 : std::stoll(node.text); }

std::string in_lower_case(std::string text) {
  for (char& c : text) c = static_cast<char>(std::tolower(static_cast<uint8_t>(c)));
  return text;
}

bool is_write(const Node& node) {
  return node.is("InsertStmt") || node.is("UpdateStmt") || node.is("DeleteStmt") || node.is("MergeStmt") ||
         node.name == "intoClause" || node.name == "lockingClause";
}

// But for where they stand.
bool are_same(const Node& a, const Node& b) {
  const auto are_same_fields = [](const Node& x, const Node& y) {
    return x.name == y.name && (x.name.ends_with("_location") || are_same(x, y));
  };
  return a.type == b.type && a.text == b.text && std::ranges::equal(a.items, b.items, are_same) &&
         std::ranges::equal(a.fields, b.fields, are_same_fields);
}

Query query_of(std::string_view text, const Node& select, int start, std::optional<size_t> offset) {
  Query query;
  query.text = text;
  query.offset = offset;
  select.walk([&](const Node& node) {
    const size_t byte = std::max(node.location - start, 0);
    if (is_write(node)) throw read_only("a query that writes or locks rows", offset ? *offset + 1 : 0);
    if (node.is("ParamRef"))
      query.parameter_count = std::max<size_t>(query.parameter_count, number_in(node["number"]));
    if (node.is("FuncCall")) query.calls.push_back({node["funcname"].names().back(), byte, true});
    const std::vector<Node>& parts = node[node.is("ColumnRef") ? "fields" : "indirection"].items;
    for (size_t i = node.is("ColumnRef") ? 1 : 0; i < parts.size(); ++i) {
      if (parts[i].is("String")) query.calls.push_back({parts[i].text, byte, false});
    }
  });
  if (query.parameter_count > kMaxParameters) throw Refusal("54000", "a query has at most 65,535 parameters");
  return query;
}

bool may_start_query(std::string_view text) {
  return std::ranges::any_of(std::array<std::string_view, 5>{"(", "select", "with", "values", "table"},
                             [text](std::string_view word) {
                               return text.size() >= word.size() &&
                                      strncasecmp(text.data(), word.data(), word.size()) == 0;
                             });
}

// The tree does not say where the query in a statement starts and ends. So that no second lexer has to agree
// with PostgreSQL's, this takes the first part of the text that parses to the same tree.
Query inner_query(std::string_view text, const sql::ParsedStatement& statement, size_t offset) {
  const Node& inner = statement.root["query"];
  if (!inner.is("SelectStmt")) throw read_only("anything but a SELECT here", offset + 1);
  const std::string_view whole = text.substr(statement.offset, statement.size);
  std::vector<size_t> ends{whole.size()};
  if (statement.root.is("CopyStmt")) {
    int last = static_cast<int>(statement.offset);
    inner.walk([&last](const Node& node) { last = std::max(last, node.location); });
    ends.clear();
    for (size_t i = last - statement.offset; i < whole.size(); ++i) {
      if (whole[i] == ')') ends.push_back(i + 1);
    }
  }
  size_t searched = 0;
  for (size_t start = 0; start < whole.size(); ++start) {
    if (!may_start_query(whole.substr(start))) continue;
    for (const size_t end : ends) {
      searched += whole.size() + 1000;
      if (searched > kMaxSearch) break;
      const std::string_view part = whole.substr(start, end - std::min(start, end));
      std::vector<sql::ParsedStatement> parsed;
      try {
        parsed = sql::parse(part);
      } catch (const Refusal&) {
        continue;
      }
      if (parsed.size() != 1 || !are_same(parsed[0].root, inner)) continue;
      return query_of(part, parsed[0].root, 0, offset + sql::position_of(whole, static_cast<int>(start)) - 1);
    }
  }
  throw Refusal("54001", "the query in this statement was not found", "Leave out the comments around it.");
}

// Written anew, so that nothing but words goes before the rewritten text.
std::string explain_of(const Node& options) {
  std::string words;
  for (const Node& option : options.items) {
    const Node& value = option["arg"];
    const std::string word = option["defname"].text + ' ' + value.text;
    if (!std::ranges::all_of(word, [](uint8_t c) { return std::isalnum(c) != 0 || c == '_' || c == ' '; }))
      throw Refusal("42601", "an option of EXPLAIN is not a word");
    words += (words.empty() ? "" : ", ") + word;
  }
  return words.empty() ? "EXPLAIN " : "EXPLAIN (" + words + ") ";
}

Query query_of_table(const Node& copy) {
  std::string columns;
  for (const std::string& name : copy["attlist"].names())
    columns += (columns.empty() ? "" : ", ") + sql::identifier(name);
  const Node& schema = copy["relation"]["schemaname"];
  Query query;
  query.text = "SELECT " + (columns.empty() ? "*" : columns) + " FROM " +
               (schema ? sql::identifier(schema.text) + '.' : "") +
               sql::identifier(copy["relation"]["relname"].text);
  return query;
}

CopyFormat format_of(const Node& options) {
  std::map<std::string, const Node*> given;
  for (const Node& option : options.items) given[option["defname"].text] = &option["arg"];
  const auto take = [&given](const char* name, const std::string& fallback) {
    const auto entry = given.extract(name);
    return entry.empty() ? fallback : *entry.mapped() ? entry.mapped()->text : "true";
  };
  const auto expect = [](bool holds) {
    if (holds) return;
    throw Refusal(
        "0A000", "COPY has an option or a value that ibeet connect does not take",
        "It takes FORMAT, HEADER, DELIMITER and NULL, and for CSV also QUOTE, ESCAPE and FORCE_QUOTE.");
  };
  const auto take_character = [&](const char* name, char fallback) {
    const std::string text = take(name, {fallback});
    expect(text.size() == 1 && text != "\n" && text != "\r");
    return text[0];
  };
  CopyFormat format;
  const std::string kind = take("format", "text");
  if (kind == "binary") {
    format.kind = CopyFormat::Kind::binary;
    expect(given.empty());
    return format;
  }
  const std::string header = in_lower_case(take("header", "false"));
  format.has_header = header == "true" || header == "on" || header == "1";
  expect(format.has_header || header == "false" || header == "off" || header == "0");
  format.delimiter = take_character("delimiter", kind == "csv" ? ',' : '\t');
  format.null = take("null", kind == "csv" ? "" : "\\N");
  if (kind == "csv") {
    format.kind = CopyFormat::Kind::csv;
    format.quote = take_character("quote", '"');
    format.escape = take_character("escape", format.quote);
    if (const auto forced = given.extract("force_quote")) {
      format.quotes_all = forced.mapped()->is("A_Star");
      for (const Node& name : forced.mapped()->items) format.quoted.insert(name.text);
    }
    expect(format.delimiter != format.quote);
  } else {
    expect(kind == "text" && std::isalnum(static_cast<uint8_t>(format.delimiter)) == 0 &&
           format.delimiter != '\\');
  }
  const std::string special{'\n', '\r', format.delimiter, kind == "csv" ? format.quote : '\n'};
  expect(format.null.find_first_of(special) == std::string::npos);
  const std::string encoding = in_lower_case(take("encoding", "utf8"));
  expect(given.empty() && (encoding == "utf8" || encoding == "utf-8"));
  return format;
}

// Refuses READ WRITE. Every transaction is DEFERRABLE.
std::string isolation_in(const Node& modes) {
  std::string isolation;
  for (const Node& mode : modes.items) {
    const Node& value = mode["arg"];
    if (mode["defname"].text == "transaction_isolation") isolation = value["sval"]["sval"].text;
    if (mode["defname"].text == "transaction_read_only" && number_in(value["ival"]["ival"]) == 0)
      throw read_only("READ WRITE");
  }
  return isolation;
}

Request named(Request::Kind kind, std::string tag, std::string name = {}) {
  Request request;
  request.kind = kind;
  request.tag = std::move(tag);
  request.name = std::move(name);
  return request;
}

Request transaction_request(const Node& root) {
  static const std::map<std::string, std::pair<Request::Kind, const char*>> kKinds{
      {"TRANS_STMT_BEGIN", {begin, "BEGIN"}},
      {"TRANS_STMT_START", {begin, "START TRANSACTION"}},
      {"TRANS_STMT_COMMIT", {commit, "COMMIT"}},
      {"TRANS_STMT_ROLLBACK", {rollback, "ROLLBACK"}},
      {"TRANS_STMT_SAVEPOINT", {savepoint, "SAVEPOINT"}},
      {"TRANS_STMT_RELEASE", {release, "RELEASE"}},
      {"TRANS_STMT_ROLLBACK_TO", {rollback_to, "ROLLBACK"}}};
  const auto found = kKinds.find(root["kind"].text);
  if (found == kKinds.end()) throw read_only("a prepared transaction");
  Request request = named(found->second.first, found->second.second, root["savepoint_name"].text);
  request.isolation = isolation_in(root["options"]);
  request.chains = root["chain"].is_true();
  return request;
}

Request setting_request(const Node& root, std::string_view text) {
  const std::string& kind = root["kind"].text;
  const std::string name = in_lower_case(root["name"].text);
  Request request = named(kind == "VAR_SET_DEFAULT" ? reset : set, "SET", name);
  if (kind == "VAR_RESET" || kind == "VAR_RESET_ALL") request = named(reset, "RESET", name);
  if (kind == "VAR_SET_MULTI" && (name == "transaction" || name == "session characteristics")) {
    request.kind = name == "transaction" ? set_transaction : set_characteristics;
    request.isolation = isolation_in(root["args"]);
  }
  request.is_local = root["is_local"].is_true();
  request.query.text = text;
  return request;
}

Request fetch_request(const Node& root) {
  const bool is_move = root["ismove"].is_true();
  Request request = named(is_move ? move : fetch, is_move ? "MOVE" : "FETCH", root["portalname"].text);
  if (root["direction"].text != "FETCH_FORWARD" || number_in(root["howMany"]) <= 0)
    throw Refusal("55000", "a cursor can only go forward here");
  request.count = number_in(root["howMany"]);
  return request;
}

// Without its length or precision, which a parameter does not have.
std::string name_of_type(const Node& type) {
  std::vector<std::string> names = type["names"].names();
  std::ranges::transform(names, names.begin(), sql::identifier);
  return sql::joined(names, ".") + (type["arrayBounds"] ? "[]" : "");
}

// The server cannot work one out for us, since it may be for an encrypted column.
sql::Cell value_of(const Node& constant) {
  if (constant.is("A_Const")) {
    if (constant["isnull"]) return std::nullopt;
    if (constant["boolval"]) return constant["boolval"]["boolval"].is_true() ? "true" : "false";
    for (const char* kind : {"sval", "ival", "fval"}) {
      if (constant[kind]) return constant[kind][kind].text;
    }
  }
  throw Refusal("0A000", "EXECUTE takes only plain constants here",
                "Write a date as '2024-03-01' and an array as '{a,b}', with no cast.");
}

}  // namespace

Refusal read_only(const std::string& what, size_t position) {
  return {"25006", "ibeet connect is for reading only, and refuses " + what,
          "It takes SELECT, EXPLAIN, PREPARE, COPY TO STDOUT, cursors, transactions, SET and SHOW.",
          position};
}

Request request_of(std::string_view text, const sql::ParsedStatement& statement, size_t offset) {
  const Node& root = statement.root;
  const std::string_view own = text.substr(statement.offset, statement.size);
  if (root.is("TransactionStmt")) return transaction_request(root);
  if (root.is("VariableSetStmt")) return setting_request(root, own);
  if (root.is("FetchStmt")) return fetch_request(root);
  if (root.is("ClosePortalStmt"))
    return named(close, root["portalname"] ? "CLOSE CURSOR" : "CLOSE CURSOR ALL", root["portalname"].text);
  if (root.is("DeallocateStmt"))
    return named(deallocate, root["name"] ? "DEALLOCATE" : "DEALLOCATE ALL", root["name"].text);
  if (root.is("DiscardStmt") && root["target"].text == "DISCARD_ALL") return named(discard, "DISCARD ALL");

  Request request = named(select, "SELECT");
  if (root.is("SelectStmt")) {
    request.query = query_of(own, root, static_cast<int>(statement.offset), offset);
  } else if (root.is("VariableShowStmt")) {
    request = named(show, "SHOW");
    request.query.text = own;
  } else if (root.is("ExplainStmt")) {
    request.tag = "EXPLAIN";
    request.query = inner_query(text, statement, offset);
    request.query.explain = explain_of(root["options"]);
  } else if (root.is("DeclareCursorStmt")) {
    const uint64_t options = number_in(root["options"]);
    if ((options & (kBinaryCursor | kScrollCursor)) != 0)
      throw Refusal("0A000", "a cursor cannot be SCROLL or BINARY here");
    request = named(declare, "DECLARE CURSOR", root["portalname"].text);
    request.is_held = (options & kHeldCursor) != 0;
    request.query = inner_query(text, statement, offset);
  } else if (root.is("CopyStmt")) {
    if (root["is_from"].is_true() || root["filename"]) throw read_only("any COPY but TO STDOUT", offset + 1);
    request = named(copy, "COPY");
    request.query = root["query"] ? inner_query(text, statement, offset) : query_of_table(root);
    request.format = format_of(root["options"]);
  } else if (root.is("PrepareStmt")) {
    request = named(prepare, "PREPARE", root["name"].text);
    request.query = inner_query(text, statement, offset);
    std::ranges::transform(root["argtypes"].items, std::back_inserter(request.arguments), name_of_type);
  } else if (root.is("ExecuteStmt")) {
    request = named(execute, "SELECT", root["name"].text);
    std::ranges::transform(root["params"].items, std::back_inserter(request.arguments), value_of);
  } else {
    throw read_only("this kind of statement", offset + 1);
  }
  return request;
}

}  // namespace ibeet::connect
