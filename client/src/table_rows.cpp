#include "table_rows.h"

#include "pqxx_adapter.h"

namespace ibeet::client {
namespace {

// Each cell is an untyped parameter, which the server reads as COPY would.
class InsertRows final : public TableRows {
 public:
  void clear() override { statements_.assign(1, {}); }
  void add_null() override { add_cell("NULL"); }
  void add_text(std::string_view text) override {
    std::vector<std::string>& parameters = statements_.back().parameters;
    parameters.emplace_back(text);
    add_cell('$' + std::to_string(parameters.size()));
  }
  void end_row() override {
    statements_.back().values += ')';
    if (statements_.back().parameters.size() >= kEnoughParameters) statements_.emplace_back();
  }

  void send(pqxx::transaction_base& transaction, const std::string& table,
            const std::string& columns) const override {
    const std::string start = "INSERT INTO " + table + " (" + columns + ") OVERRIDING SYSTEM VALUE VALUES ";
    for (const Statement& statement : statements_) {
      if (!statement.values.empty())
        execute_with_texts(transaction, start + statement.values, statement.parameters);
    }
  }

 private:
  static constexpr size_t kEnoughParameters = 2000;  // a statement takes 65,535, and a row at most 1,600

  struct Statement {
    std::string values;
    std::vector<std::string> parameters;
  };

  void add_cell(const std::string& sql) {
    std::string& values = statements_.back().values;
    values.append(values.empty() ? "(" : values.back() == ')' ? ",(" : ",").append(sql);
  }

  std::vector<Statement> statements_{1};
};

}  // namespace

std::unique_ptr<TableRows> TableRows::make(bool is_copy_allowed) {
  if (is_copy_allowed) return std::make_unique<CopyRows>();
  return std::make_unique<InsertRows>();
}

}  // namespace ibeet::client
