// The options that say how a CSV file or a single value is read.
#pragma once

#include "cli/command.h"
#include "cli/files/io.h"
#include "ibeet/error.h"
#include "input/files/table.h"

namespace ibeet::cli {

// Of each use of an option that takes a list. A list is a CSV record, so a name with a comma goes in quotes.
std::vector<std::string> list_items(const Arguments& arguments, const std::string& option);

// --encoding, and those that say how a table is laid out.
std::vector<Option> layout_options();
void add_file_options(Command& command);
input::ReadOptions file_options(const Arguments& arguments);

// COLUMN[:TYPE], where a file's column may itself have a colon in its name.
struct TypedName {
  std::string_view column;
  std::optional<input::Reading> type;
};
TypedName split_type(std::string_view text, const std::function<bool(const std::string&)>& is_column);

// --decimal and --fhir-base, which bear on owners
std::vector<Option> owner_convention_options();
input::Conventions owner_conventions(const Arguments& arguments);
// Those, --date-order and --first-year
void add_convention_options(Command& command);
input::Conventions conventions(const Arguments& arguments);

// VALUE, --type, --raw and the conventions.
void add_value_options(Command& command);
// --type, if it was given.
std::optional<input::Reading> named_type(const Arguments& arguments);
// VALUE or standard input, as `load` would read the same cell; with --raw, as it is. Several lines are one
// value, but may be meant as a list, so `on_lines` is called first.
SecretBytes read_value(const Arguments& arguments, const std::function<void()>& on_lines);
// One on each line of standard input.
std::vector<std::string> read_values(const Arguments& arguments);

// Runs `work`, and puts the file's name before the message of any Error.
template <class Work>
auto in_file(const InputFile& file, Work work) -> decltype(work()) {
  try {
    return work();
  } catch (const Error& error) {
    const std::string_view cause = error.what();
    throw Error(error.code(), file.name() + (cause.starts_with("line ") ? ", " : ": ") + error.what());
  }
}

}  // namespace ibeet::cli
