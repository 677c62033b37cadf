#include "cli/files/consent_list.h"

#include <sstream>

#include "input/files/errors.h"

namespace ibeet::cli {
namespace {

struct Limit {
  const char* name;
  ValueType type;
  // A column that is not found would mean no limit at all.
  std::vector<const char*> mistaken_names;
};

const std::array<Limit, 4>& limits() {
  static const std::array<Limit, 4> all{
      {{"scopes", ValueType::text, {"scope", "column", "columns", "label", "labels"}},
       {"years", ValueType::text, {"year", "period", "periods"}},
       {"until", ValueType::timestamp, {"valid_until", "valid until", "expires", "expiry"}},
       {"signed", ValueType::date, {"signed_on", "signed on", "signed_at"}}}};
  return all;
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

ConsentList::ConsentList(input::Source source, const input::ReadOptions& options) {
  auto lines = std::make_unique<input::Lines>(std::move(source), options.encoding);
  // Only a CSV file's header says which limits there are.
  if (!input::has_column(*lines, "owner", options))
    input::refuse("the list must be CSV, with a column \"owner\"");
  columns_.push_back(
      {.name = "owner", .reading = input::owner_reading("owner", std::nullopt), .is_sent_in_clear = true});
  for (const Limit& limit : limits()) {
    if (input::has_column(*lines, limit.name, options)) {
      columns_.push_back({.name = limit.name, .reading = limit.type});
      continue;
    }
    for (const std::string mistaken : limit.mistaken_names) {
      if (input::has_column(*lines, mistaken, options))
        input::refuse("column \"" + mistaken + "\" would be ignored: call it \"" + limit.name +
                      "\", or remove it");
    }
  }
  table_ = std::make_unique<input::TableReader>(std::move(lines), columns_, options);
}

input::Cell ConsentList::cell(std::string_view column) const {
  const auto found = std::ranges::find(columns_, column, &input::Column::name);
  return found != columns_.end() ? table_->cells()[found - columns_.begin()] : std::nullopt;
}

std::optional<client::SignedForm> ConsentList::next() {
  if (!table_->next()) return std::nullopt;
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
