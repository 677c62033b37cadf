#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <set>

#include "input/cells/text.h"
#include "plan/reader/parts.h"

namespace ibeet::plan {
namespace {

// Up to a little more than `limit`. The file may be a pipe.
std::string read_from_disk(const std::filesystem::path& path, size_t limit) {
  const auto fail = [&path] {
    const std::string cause = std::generic_category().message(errno);
    throw Error(ErrorCode::invalid_argument, "cannot read " + path.string() + ": " + cause);
  };
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  if (!file) fail();
  std::string bytes;
  std::array<char, 1 << 16> buffer{};
  while (bytes.size() <= limit && std::feof(file.get()) == 0) {
    bytes.append(buffer.data(), std::fread(buffer.data(), 1, buffer.size(), file.get()));
    if (std::ferror(file.get()) != 0) fail();
  }
  return bytes;
}

KeyPaths read_key_paths(const Node& root, const Context& context) {
  const auto path = [&](std::string_view key) {
    const Node* node = root.find(key);
    return node != nullptr ? context.path_of(*node) : std::filesystem::path();
  };
  KeyPaths keys{path("params"), path("tag_key"), path("writer_key"), path("shift_key")};
  if (!keys.shift_key.empty() && keys.shift_key.lexically_normal() == keys.tag_key.lexically_normal())
    root.find("shift_key")->refuse("the shift key must not be the tag key, which analysts get");
  return keys;
}

// A consent names a scope, so it opens every column that has it.
void check_scopes(const Plan& plan, const Node& root) {
  std::set<std::string> shared;
  if (const Node* list = root.find("shared_scopes")) {
    for (const Node* item : list->one_or_more()) shared.insert(read_scope(*item, item->string()));
  }
  std::map<std::string, std::pair<const Table*, const Column*>> first_users;
  for (const Table& table : plan.tables) {
    for (const Column& column : table.columns) {
      if (column.scope.empty() || shared.contains(column.scope)) continue;
      const auto [other_table, other] = first_users.try_emplace(column.scope, &table, &column).first->second;
      const bool are_match_keys = other->type == ValueType::match_key && column.type == other->type;
      if (other == &column || (are_match_keys && other_table == &table)) continue;
      throw Mistake(*root.file, column.line,
                    "the column on line " + std::to_string(other->line) + " has the scope " +
                        quote(column.scope) +
                        " too, so one consent would open both; if you mean that, list it in shared_scopes");
    }
  }
}

// A period is public. True years beside an owner's shifted days, in any table, would narrow down her shift.
void check_periods(const Plan& plan, const Node& tables) {
  if (std::ranges::none_of(plan.tables, &Table::shifts)) return;
  for (size_t i = 0; i < plan.tables.size(); ++i) {
    const Node* period = tables.children[i].find("period");
    const Column* column = plan.tables[i].column(plan.tables[i].period_column);
    if (period != nullptr && (column == nullptr || column->derivation != Derivation::shift)) {
      period->refuse(
          "the plan shifts dates, and a true year would give the shift away; take the period from a column "
          "with derive = \"shift\"");
    }
  }
}

// As a number 012 is 12, and as text it is not, so one patient would get two identities and two shifts.
void check_owner_types(const Plan& plan, const Node& root) {
  const Column* first = nullptr;
  for (const Table& table : plan.tables) {
    const Column* owner = table.owner.empty() ? nullptr : table.column(table.owner);
    if (first == nullptr) first = owner;
    if (owner == nullptr || owner->type == first->type) continue;
    throw Mistake(*root.file, owner->line,
                  "the owner on line " + std::to_string(first->line) +
                      " has another type, so one patient could get two identities; read all owners as "
                      "numbers, or none");
  }
}

}  // namespace

Plan parse_plan(std::string_view text, const std::filesystem::path& path, const FileReader& read_file) {
  const std::string file = path.string();
  if (text.size() > kMaxPlanSize)
    throw Error(ErrorCode::too_large, file + ": a plan is at most 1 MiB; move long lists into files");
  Context context{path, read_file};
  if (!read_file) context.read_file = [](const auto& list) { return read_from_disk(list, kMaxListFileSize); };

  const Node root = Node::parse(text, file);
  root.allow_only({"params", "tag_key", "writer_key", "shift_key", "shared_scopes", "tables"});
  Plan plan{path, read_key_paths(root, context), {}};
  const Node* tables = root.find("tables");
  if (tables == nullptr || tables->entries().empty())
    root.refuse("the plan has no table; start one with [tables.NAME]");
  std::set<std::string> names;
  for (const Node& node : tables->entries()) {
    plan.tables.push_back(read_table(node, plan.keys, context));
    if (!names.insert(plan.tables.back().name).second)
      node.refuse("the table " + quote(plan.tables.back().name) + " is declared twice");
  }
  check_scopes(plan, root);
  check_periods(plan, *tables);
  check_owner_types(plan, root);
  return plan;
}

Plan read_plan(const std::filesystem::path& path) {
  return parse_plan(read_from_disk(path, kMaxPlanSize), path);
}

}  // namespace ibeet::plan
