#include "cli/files/erasure_list.h"

#include <algorithm>
#include <sstream>

#include "ibeet/tag.h"
#include "input/files/errors.h"
#include "input/files/lines.h"

namespace ibeet::cli {
namespace {

constexpr std::string_view kFirstLine = "ibeet erasures 1";
constexpr size_t kMaxLineSize = 200;

// A list that is cut short or altered would leave someone unerased.
class Checksum {
 public:
  void add(std::string_view line) { hex_ = to_hex(tag_of(bytes_of(hex_ + std::string(line))).digest); }
  std::string last_line() const { return "end " + hex_; }

 private:
  std::string hex_;
};

bool is_recipient(std::string_view text) {
  return text.size() == 2 * sizeof(RecipientId) &&
         text.find_first_not_of("0123456789abcdef") == std::string_view::npos;
}

bool is_time(std::string_view text) {
  return std::ranges::equal(text, std::string_view("0000-00-00T00:00:00.000000Z"), [](char given, char form) {
    return form == '0' ? given >= '0' && given <= '9' : given == form;
  });
}

std::string line_of(const owners::Bar& bar) {
  return bar.time + (bar.is_erased ? " erased " : " moved ") + bar.recipient +
         (bar.successor.empty() ? "" : " ") + bar.successor;
}

std::optional<owners::Bar> bar_in(const std::string& line) {
  owners::Bar bar;
  std::string reason;
  std::istringstream(line) >> bar.time >> reason >> bar.recipient >> bar.successor;
  bar.is_erased = reason == "erased";
  const bool is_right = line_of(bar) == line && is_time(bar.time) && is_recipient(bar.recipient) &&
                        (bar.successor.empty() || is_recipient(bar.successor));
  return is_right ? std::optional(bar) : std::nullopt;
}

}  // namespace

std::string erasure_list_of(std::span<const owners::Bar> bars) {
  if (bars.size() > kMaxErasures) input::refuse("there are more erasures than a list can hold");
  std::string text;
  Checksum checksum;
  const auto add = [&](std::string_view line) {
    text.append(line) += '\n';
    checksum.add(line);
  };
  add(kFirstLine);
  for (const owners::Bar& bar : bars) add(line_of(bar));
  return text + checksum.last_line() + '\n';
}

std::vector<owners::Bar> read_erasure_list(input::Source source) {
  input::Lines lines(std::move(source), "");
  std::string line;
  size_t number = 0;
  const auto next = [&] {
    do {
      number = lines.line();
      if (!lines.next_line(line, kMaxLineSize)) return false;
      while (!line.empty() && input::is_line_end(line.back())) line.pop_back();
    } while (line.empty());
    return true;
  };
  if (!next() || line != kFirstLine) input::refuse("it is no list from \"ibeet erase --export\"");
  std::vector<owners::Bar> bars;
  Checksum checksum;
  while (true) {
    checksum.add(line);
    if (!next()) input::refuse("the list is cut short");
    if (line.starts_with("end ")) break;
    const std::optional<owners::Bar> bar = bar_in(line);
    if (!bar) input::refuse(number, "the line is damaged");
    if (bars.size() == kMaxErasures) input::refuse(number, "a list has at most 1,000,000 entries");
    bars.push_back(*bar);
  }
  if (line != checksum.last_line()) input::refuse(number, "the checksum is wrong, so the list was altered");
  if (next()) input::refuse(number, "the list has ended already; give --apply once for each list");
  return bars;
}

}  // namespace ibeet::cli
