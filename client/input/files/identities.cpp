#include "input/files/identities.h"

#include <unordered_set>

#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/record.h"

namespace ibeet::input {
namespace {

[[noreturn]] void refuse_long_identity(size_t line) {
  refuse(line, "the identity is over the limit of " + std::to_string(kMaxIdentitySize) + " bytes",
         ErrorCode::too_large);
}

class Distinct {
 public:
  void add(std::string_view identity, size_t line) {
    if (identity.size() > kMaxIdentitySize) refuse_long_identity(line);
    if (!identity.empty() && seen_.emplace(identity).second) in_order_.emplace_back(identity);
  }

  std::vector<std::string> take() {
    if (in_order_.empty()) refuse("the file holds no identity");
    return std::move(in_order_);
  }

 private:
  std::unordered_set<std::string> seen_;
  std::vector<std::string> in_order_;
};

// A table's whole rows would become identities, and those are no secret.
[[noreturn]] void refuse_cells(size_t line) {
  refuse(line,
         "the line has several cells; name one with --identity-column, or put quotes around the identity");
}

std::string unquoted(std::string_view text, size_t line) {
  if (!text.starts_with('"')) {
    if (text.find_first_of(",;\t|") != std::string_view::npos) refuse_cells(line);
    return std::string(text);
  }
  Lines lines(text, line);
  Record record(',');
  record.read(lines);
  if (record.filled_size() > 1) refuse_cells(line);
  return std::string(record[0]);
}

}  // namespace

std::vector<std::string> read_identity_list(Source source, const std::string& encoding) {
  constexpr size_t kMaxLineSize = 64 * kMaxIdentitySize;  // before trimming
  Lines lines(std::move(source), encoding);
  Distinct identities;
  std::string text;
  for (size_t line = 1; lines.next_line(text, kMaxLineSize); line = lines.line()) {
    if (text.size() > kMaxLineSize) refuse_long_identity(line);
    identities.add(clean(unquoted(trim(text), line)), line);
  }
  return identities.take();
}

std::vector<std::string> read_identity_column(Source source, const std::string& column,
                                              const ReadOptions& options) {
  // A key names its identity in clear.
  TableReader table(std::move(source), {{.name = column, .is_sent_in_clear = true}}, options);
  Distinct identities;
  while (table.next()) identities.add(table.cells()[0].value_or(""), table.line());
  return identities.take();
}

}  // namespace ibeet::input
