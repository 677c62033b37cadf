// A command as plain data. Only main.cpp sees the argument parser, which is slow to compile.
#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace ibeet::cli {

inline constexpr int kExitSuccess = 0;
inline constexpr int kExitFailure = 1;
inline constexpr int kExitUsage = 2;

// A mistake on the command line. Any other exception is a failure. The user sees the message of both.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Named "--like-this" for an option, and "LIKE_THIS" for a positional argument.
struct Option {
  static Option required(std::string name, std::string value_name, std::string help);
  static Option optional(std::string name, std::string value_name, std::string help);
  static Option flag(std::string name, std::string help);
  Option repeatable() &&;

  std::string name;
  std::string value_name;  // "FILE"; empty for a flag or a positional argument
  std::string help;
  bool is_required = false;
  bool is_flag = false;
  bool is_repeatable = false;
};

// What the user gave for each option. Asking for one that the command did not declare is a logic_error.
class Arguments {
 public:
  using Values = std::map<std::string, std::vector<std::string>>;
  explicit Arguments(Values values) : values_(std::move(values)) {}

  const std::vector<std::string>& all(const std::string& name) const;
  bool has(const std::string& name) const { return !all(name).empty(); }
  // Throws UsageError if it is absent.
  const std::string& get(const std::string& name) const;
  std::string get_or(const std::string& name, const std::string& fallback) const;
  std::optional<size_t> number(const std::string& name, size_t least, size_t most) const;

  // These throw UsageError.
  void require_one_of(const std::string& first, const std::string& second) const;
  void forbid_both(const std::string& first, const std::string& second) const;

 private:
  Values values_;
};

// One named "study create" belongs to the group "study", which is a command with only a summary and an
// example.
struct Command {
  std::string name;
  std::string summary;  // one line
  std::vector<Option> options;
  std::string example;                       // ends the help; one or more lines
  std::function<int(const Arguments&)> run;  // returns the exit status
  int failure_status = kExitFailure;
};

using Commands = std::vector<Command>;

}  // namespace ibeet::cli
