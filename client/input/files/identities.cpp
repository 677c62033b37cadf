#include "input/files/identities.h"

#include <unordered_set>

#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/value_list.h"

namespace ibeet::input {
namespace {

class Distinct {
 public:
  void add(std::string_view identity, size_t line) {
    if (identity.size() > kMaxIdentitySize) {
      refuse(line, "the identity is over the limit of " + std::to_string(kMaxIdentitySize) + " bytes",
             ErrorCode::too_large);
    }
    if (!identity.empty() && seen_.emplace(identity).second) in_order_.emplace_back(identity);
  }

  std::vector<std::string> take() { return std::move(in_order_); }

 private:
  std::unordered_set<std::string> seen_;
  std::vector<std::string> in_order_;
};

Identities at_least_one(Identities identities) {
  if (identities.in_order.empty()) refuse("the file holds no identity");
  return identities;
}

}  // namespace

Identities read_identity_list(Source source, const std::string& encoding) {
  constexpr size_t kMaxLineSize = 64 * kMaxIdentitySize;  // before trimming
  Distinct identities;
  OwnerSpellings spellings;
  read_value_list(
      std::move(source),
      {encoding, kMaxLineSize, "name one with --identity-column, or put quotes around the identity"},
      [&](std::string_view identity, size_t line) {
        identities.add(identity, line);
        spellings.add(identity, line);
      });
  return at_least_one({identities.take(), spellings.warnings()});
}

Identities read_identity_column(std::unique_ptr<Lines> lines, const std::string& column,
                                std::optional<Reading> type, const ReadOptions& options) {
  // A key names its identity in clear.
  std::vector<Column> columns{
      {.name = column, .reading = owner_reading(column, type), .is_sent_in_clear = true}};
  if (columns.front().reading.is_assumed) columns.push_back({column});
  TableReader table(std::move(lines), columns, options);
  Distinct owners;
  Distinct whole_references;
  while (table.next()) {
    owners.add(table.cells().front().value_or(""), table.line());
    if (table.cells().back() != table.cells().front())
      whole_references.add(table.cells().back().value_or(""), table.line());
  }
  Identities identities{owners.take(), table.owner_warnings()};
  if (const std::vector<std::string> whole = whole_references.take(); !whole.empty()) {
    identities.in_order.insert(identities.in_order.end(), whole.begin(), whole.end());
    identities.warnings.push_back(
        "after the patients' ids come " + count_of(whole.size(), "whole reference") +
        ", for tables that were loaded with those; give :reference or :text for one kind");
  }
  return at_least_one(std::move(identities));
}

}  // namespace ibeet::input
