#include "plan/c/boundary.h"

using namespace ibeet;
using namespace ibeet::plan::c;

ibeet_plan_error* ibeet_plan_read(ibeet_bytes path, ibeet_plan** plan) {
  return give(plan, [&] {
    if (text_in(path).find('\0') != std::string_view::npos)
      throw Error(ErrorCode::invalid_argument, "the path holds a NUL");
    plan::Plan read = plan::read_plan(text_in(path));
    List::Texts names;
    for (const plan::Table& table : read.tables) names.emplace_back(table.name);
    return new ibeet_plan{std::move(read), List(std::move(names))};
  });
}

ibeet_plan_list ibeet_plan_tables(const ibeet_plan* plan) {
  return plan != nullptr ? plan->tables.view() : ibeet_plan_list{};
}

void ibeet_plan_free(ibeet_plan* plan) { delete plan; }

ibeet_plan_error* ibeet_plan_key_paths(const ibeet_plan* plan, ibeet_bytes table, ibeet_plan_keys* paths) {
  return give(paths, [&] {
    const plan::Table& found = required(plan).plan.table(text_in(table));
    const plan::KeyPaths& keys = found.keys;
    return ibeet_plan_keys{bytes_in(keys.params.native()), bytes_in(keys.tag_key.native()),
                           bytes_in(keys.writer_key.native()),
                           found.shifts() ? bytes_in(keys.shift_key.native()) : ibeet_bytes{"", 0}};
  });
}
