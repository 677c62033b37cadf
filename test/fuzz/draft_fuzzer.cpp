#include "draft/draft.h"
#include "fuzz/fuzzing.h"
#include "ibeet/plan/plan.h"

// Whatever a file's names are, its draft reads back, with the same columns and only the owner in clear.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace ibeet;
  const std::string_view text = text_of({data, size});
  std::optional<draft::Table> drafted;
  allowing_refusal([&] {
    drafted = draft::survey({"t", [text] { return input::memory_source(text); }, {}});
  });
  if (!drafted) return 0;
  const plan::Plan plan = plan::parse_plan(draft::plan_text({*drafted}, "clinic"), "draft");
  const std::vector<plan::Column>& columns = plan.table("t").columns;
  require(std::ranges::equal(columns, drafted->columns, {}, &plan::Column::from, &draft::Column::from));
  require(columns.front().is_clear && std::ranges::count(columns, true, &plan::Column::is_clear) == 1);
  return 0;
}
