#pragma once

#include <filesystem>

#include "cli/command.h"
#include "cli/files/key_file.h"

namespace ibeet::cli {

// The option's file, or else the plan's.
template <class Key>
std::optional<Key> read_key(const Arguments& arguments, const std::string& option,
                            const std::filesystem::path& planned) {
  const std::string path = arguments.get_or(option, planned.string());
  return path.empty() ? std::nullopt : std::optional(read_one<Key>(path));
}

}  // namespace ibeet::cli
