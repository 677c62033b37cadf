// A statement. After each form feed comes the text of a parameter, which also serves as a cell of the
// server's answer and as a declaration.
#include "declare/agreement.h"
#include "fuzz/fuzzing.h"
#include "sql/knowledge.h"
#include "sql/tree.h"

namespace {

using namespace ibeet;

constexpr const char* kPlan = R"(
[tables.v]
owner = "p"
primary_key = "p"
[tables.v.columns]
p = { clear = true }
dx = { values = ["E11", "é%"], index = true }
n = { type = "number", range = [-2, 2], step = 0.5 }
b = { from = "n", derive = "bands", edges = [0] }
d = { type = "date" }
t = { type = "timestamp", time_zone = true }
f = { type = "boolean" }
)";

// What a server would say of the plan's table.
std::string declaration_of(const plan::Table& table) {
  const auto members = [](const client::Fields& fields) {
    std::vector<std::string> all;
    for (const auto& [key, texts] : fields.by_key)
      all.push_back('"' + key + "\":[\"" + sql::joined({texts.begin(), texts.end()}, "\",\"") + "\"]");
    return sql::joined(all);
  };
  const client::DigestKey key = client::DigestKey::generate();
  client::Fields whole;
  key.store(whole, nullptr);
  std::vector<std::string> columns;
  for (const plan::Column& column : table.columns)
    columns.push_back('{' + members(declare::fields_of(table, column, nullptr, {&key, columns.size()})) +
                      '}');
  return '{' + members(whole) + ",\"columns\":[" + sql::joined(columns) + "]}";
}

sql::Ask server_with(const std::string& declaration) {
  return [&declaration](const std::string& text, const sql::Row& /*parameters*/) -> sql::Result {
    if (text.find("pg_extension") != std::string::npos) return {{}, {{"public", "1.2"}}};
    if (text.find("ibeet_declaration") != std::string::npos) return {{}, {{"v", declaration}}};
    return {{}, {{"a", "t", "text"}, {"dx", "f", "ibeet_tag"}}};
  };
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const plan::Plan plan = plan::parse_plan(kPlan, "p.toml");
  static const sql::Rewriter rewriter(plan, std::nullopt);
  static const std::string declaration = declaration_of(plan.tables.at(0));
  static const bool is_working =
      !rewriter.describe("SELECT dx FROM v", server_with(declaration)).is_as_written;
  require(is_working);

  std::string_view text = text_of({data, size});
  sql::Row parameters;
  for (size_t at = text.rfind('\f'); at != std::string_view::npos; at = text.rfind('\f')) {
    parameters.emplace(parameters.begin(), text.substr(at + 1));
    text.remove_suffix(text.size() - at);
  }
  const std::string last = parameters.empty() ? "" : parameters.back().value_or("");
  allowing_refusal([&] { rewriter.describe("SELECT p FROM v", server_with(last)); });
  allowing_refusal([&] { rewriter.describe(text, server_with(declaration)); });
  allowing_refusal([&] {
    const sql::Statement statement = rewriter.rewrite(text, parameters, server_with(declaration));
    require(statement.sql.find('\0') == std::string::npos);
    sql::Finisher finisher = statement.finisher();
    for (const std::string& cell : {tag_of(bytes_of(last)).to_text(), last})
      allowing_refusal([&] { finisher.add(sql::Row(statement.columns.size(), cell)); });
    while (finisher.next()) {
    }
  });
  return 0;
}
