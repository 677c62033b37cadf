// A plan, the lists that it names, and its derivations. After a form feed comes what every list holds.
#include "fuzz/fuzzing.h"
#include "ibeet/plan/plan.h"
#include "input/cells/text.h"
#include "plan/deriver.h"

namespace {

using namespace ibeet;

void check_values(const plan::Column& column) {
  require(input::is_text(column.name + column.meaning()) && !column.name.empty());
  for (size_t i = 0; i < std::min(column.values.size(), size_t{100}); ++i) {
    require(column.allows(column.values[i].text) && column.values[i].line > 0);
    require(i == 0 || column.is_before(column.values[i - 1].text, column.values[i].text));
  }
}

// Gives the cell to one column at a time.
void derive(const plan::Table& table, std::string_view cell) {
  static const TagKey shift_key = TagKey::generate();
  plan::Deriver deriver(table, shift_key);
  for (size_t i = 0; i < table.columns.size(); ++i) {
    allowing_refusal([&] {
      input::ValueReader reader(plan::reading_of(table, table.columns[i]), {});
      std::vector<plan::Cell> row(i + 1);
      row[i] = reader.read(cell);
      deriver.derive_row("owner", row);
      require(!row[i] || (input::is_text(*row[i]) && table.columns[i].allows(*row[i])));
      if (table.columns[i].name == table.period_column) plan::period_of(row[i]);
    });
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string_view text = text_of({data, size});
  const size_t end = std::min(text.find('\f'), size);
  const std::string_view list = text.substr(std::min(end + 1, size));
  const std::string_view cell = list.substr(0, list.find('\n'));
  allowing_refusal([&] {
    const plan::Plan plan =
        plan::parse_plan(text.substr(0, end), "p.toml", [list](const auto&) { return std::string(list); });
    for (const plan::Table& table : plan.tables) {
      require(table.owner.empty() ? !table.identity.empty() : table.column(table.owner) != nullptr);
      std::ranges::for_each(table.columns, check_values);
      if (input::is_text(cell) && !input::is_blank(cell)) derive(table, cell);
    }
  });
  return 0;
}
