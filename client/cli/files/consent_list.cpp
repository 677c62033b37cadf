#include "cli/files/consent_list.h"

#include <sstream>

#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/header.h"
#include "input/files/record.h"

namespace ibeet::cli {
namespace {

constexpr std::array<std::pair<std::string_view, ValueType>, 4> kLimits{{{"scopes", ValueType::text},
                                                                         {"years", ValueType::text},
                                                                         {"until", ValueType::timestamp},
                                                                         {"signed", ValueType::date}}};

// It consumes nothing.
std::vector<std::string> header_of(input::Lines& lines, const input::ReadOptions& options) {
  if (!input::has_column(lines, "owner", options))
    input::refuse("the list must be CSV, with a column \"owner\"");
  if (!options.header.empty()) return options.header;
  const std::string_view start = lines.peek(input::kLookAhead);
  const input::HeaderPlace place = input::find_header(start, {"owner"}, options);
  input::Lines ahead(start, 1);
  for (std::string title; ahead.line() < place.line && ahead.next_line(title, input::kLookAhead + 1);) {
  }
  input::Record header({place.delimiter});
  header.read(ahead);
  std::vector<std::string> names;
  for (size_t i = 0; i < header.size(); ++i) names.push_back(input::column_name(header[i]));
  return names;
}

// Of a canonical date or timestamp. One with no time zone is in UTC.
Instant instant_of(std::string_view canonical) {
  if (canonical.size() < 10 || canonical[4] != '-' || canonical.ends_with("BC"))
    input::refuse("a date must be in the years 1 to 9999");
  const auto number = [canonical](size_t start, size_t size) {
    return start < canonical.size() ? std::stoi(std::string(canonical.substr(start, size))) : 0;
  };
  const std::chrono::sys_days day{std::chrono::year(number(0, 4)) / number(5, 2) / number(8, 2)};
  return day + std::chrono::seconds(3600 * number(11, 2) + 60 * number(14, 2) + number(17, 2));
}

}  // namespace

ConsentList::ConsentList(input::Source source, const input::ReadOptions& options,
                         bool ignores_other_columns) {
  const auto watched = [this, source = std::move(source)](std::span<char> buffer) {
    const size_t size = source(buffer);
    for (const char c : buffer.first(size)) {
      first_byte_ = first_byte_ == '\0' ? c : first_byte_;
      last_byte_ = c != '\0' ? c : last_byte_;  // UTF-16 has zeros
    }
    return size;
  };
  auto lines = std::make_unique<input::Lines>(watched, options.encoding);
  columns_.push_back(
      {.name = "owner", .reading = input::owner_reading("owner", std::nullopt), .is_sent_in_clear = true});
  const std::vector<std::string> names = header_of(*lines, options);
  for (size_t i = 0; i < names.size(); ++i) {
    const auto* limit = std::ranges::find(kLimits, names[i], [](const auto& each) { return each.first; });
    if (limit != kLimits.end()) {
      columns_.push_back({.name = names[i], .reading = limit->second});
    } else if (names[i] != "owner" && !names[i].empty() && !ignores_other_columns) {
      // A limit under another name would be no limit at all.
      input::refuse("column " + std::to_string(i + 1) +
                    " is none of owner, scopes, years, until and signed. Rename it, or give "
                    "--ignore-other-columns");
    }
  }
  table_ = std::make_unique<input::TableReader>(std::move(lines), columns_, options);
}

// A gzip file has a check of its own.
bool ConsentList::lacks_last_line_end() const {
  return first_byte_ != '\x1f' && last_byte_ != '\n' && last_byte_ != '\r';
}

std::vector<std::string> ConsentList::warnings() const {
  std::vector<std::string> all = table_->warnings();
  if (lacks_last_line_end())
    all.emplace_back("the list's last line has no line break, so it may be cut short");
  return all;
}

input::Cell ConsentList::cell(std::string_view column) const {
  const auto found = std::ranges::find(columns_, column, &input::Column::name);
  return found != columns_.end() ? table_->cells()[found - columns_.begin()] : std::nullopt;
}

std::optional<client::SignedForm> ConsentList::next() {
  if (!table_->next()) {
    // What was cut off would have been a limit.
    if (lacks_last_line_end() && std::string_view(",;\t|").find(last_byte_) != std::string_view::npos)
      input::refuse(
          "the list stops in the middle of its last row. If that is whole, end it with a line break");
    return std::nullopt;
  }
  try {
    if (!cell("owner")) input::refuse("the row has no owner");
    client::SignedForm form{.owner = std::string(cell("owner").value_or("")), .line = table_->line()};
    std::istringstream scopes{std::string(cell("scopes").value_or(""))};
    for (std::string scope; scopes >> scope;) form.scopes.push_back(label_scope_name(scope));
    if (const input::Cell years = cell("years")) form.years = parse_years(*years);
    if (const input::Cell until = cell("until"); until && until != "infinity")
      form.until = instant_of(*until);
    if (const input::Cell day = cell("signed"))
      form.signed_on = std::chrono::floor<std::chrono::days>(instant_of(*day));
    return form;
  } catch (const Error& error) {
    throw input::at_line(table_->line(), error);
  }
}

}  // namespace ibeet::cli
