#include "input/files/value_list.h"

#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/record.h"

namespace ibeet::input {
namespace {

// Empty if the line has several cells.
std::optional<std::string> only_cell(std::string_view text, size_t line) {
  if (!text.starts_with('"'))
    return text.find_first_of(",;\t|") == std::string_view::npos ? std::optional(clean(text)) : std::nullopt;
  Lines lines(text, line);
  Record record({','});
  record.read(lines);
  return record.filled_size() <= 1 ? std::optional(clean(record[0])) : std::nullopt;
}

}  // namespace

void read_value_list(Source source, const ValueListOptions& options,
                     const std::function<void(std::string_view, size_t)>& visit) {
  Lines lines(std::move(source), options.encoding);
  std::string text;
  for (size_t line = 1; lines.next_line(text, options.longest_line); line = lines.line()) {
    if (text.size() > options.longest_line)
      refuse(line, "the line is over the limit of " + count_of(options.longest_line, "byte"),
             ErrorCode::too_large);
    const std::optional<std::string> value = only_cell(trim(text), line);
    if (!value) refuse(line, std::string("the line has several cells; ") + options.remedy_for_cells);
    if (!value->empty()) visit(*value, line);
  }
}

}  // namespace ibeet::input
