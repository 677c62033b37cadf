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

// --decimal, --date-order, --first-year
void add_convention_options(Command& command);
input::Conventions conventions(const Arguments& arguments);

// VALUE, --type, --raw and the conventions.
void add_value_options(Command& command);
// --type, if it was given.
std::optional<input::Reading> named_type(const Arguments& arguments);
// VALUE or standard input, as `load` would read the same cell; with --raw, as it is.
SecretBytes read_value(const Arguments& arguments);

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
