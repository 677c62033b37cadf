// Hands the commands to CLI11, and turns exceptions into messages and exit statuses.
#include <sys/resource.h>

#include <CLI/CLI.hpp>
#include <csignal>

#include "cli/commands/all.h"
#include "cli/files/io.h"
#include "cli/options/pasted_secret.h"
#include "ibeet/format.h"

namespace ibeet::cli {
namespace {

CLI::Option* declare(CLI::App& parser, const Option& option) {
  if (option.is_flag) return parser.add_flag(option.name, option.help)->disable_flag_override();
  CLI::Option* declared = parser.add_option(option.name, option.help);
  declared->type_name(option.value_name)->required(option.is_required);
  if (option.is_repeatable) declared->take_all();
  if (option.is_repeatable && !option.name.starts_with("--")) declared->allow_extra_args();
  return declared;
}

void declare(CLI::App& app, const Command& command) {
  const size_t space = command.name.find(' ');
  CLI::App& parent = space == std::string::npos ? app : *app.get_subcommand(command.name.substr(0, space));
  CLI::App* parser =
      parent.add_subcommand(command.name.substr(space + 1), command.summary)->group("Commands");
  for (const Option& option : command.options) declare(*parser, option);
  std::string footer = "Example:";
  for (const std::string& line : CLI::detail::split(command.example, '\n')) footer += "\n  " + line;
  parser->footer(footer);
}

Arguments arguments_of(const CLI::App& parser, const Command& command) {
  Arguments::Values values;
  for (const Option& option : command.options) {
    values[option.name] = parser.get_option(option.name)->results();
  }
  return Arguments(std::move(values));
}

// The innermost command that the arguments name, and its whole name.
std::pair<const CLI::App*, std::string> chosen_in(const CLI::App& app) {
  const CLI::App* parser = &app;
  std::string name;
  while (!parser->get_subcommands().empty()) {
    parser = parser->get_subcommands().front();
    name += (name.empty() ? "" : " ") + parser->get_name();
  }
  return {parser, name};
}

bool is_group(const CLI::App& parser) { return !parser.get_subcommands(nullptr).empty(); }

// CLI11 would repeat the stray arguments, which may be a plaintext or a password.
std::string describe_extras(const CLI::App& app) {
  for (const std::string& extra : app.remaining(true)) {
    const std::string name = extra.substr(0, extra.find('='));
    const bool is_option = name.size() > 2 && name.starts_with("--") &&
                           name.find_first_not_of("-abcdefghijklmnopqrstuvwxyz") == std::string::npos;
    if (is_option) return "unknown option " + name;
  }
  if (is_group(*chosen_in(app).first)) return "unknown command";
  return "too many arguments; quote one that has spaces, and put -- before one that starts with a dash";
}

// libpqxx stumbles over a dead connection before it reads the server's last words.
std::string_view plainly(std::string_view message) {
  const bool is_lost =
      message.starts_with("Could not obtain client encoding") || message.starts_with("Lost connection");
  return is_lost ? "the connection to the server was lost" : message;
}

void print(std::string_view text) {
  Output output;
  output.write(text);
  output.finish();
}

// False if the user asked only for the help or the version.
bool parse(CLI::App& app, int argc, char** argv) {
  for (int i = 1; i < argc; ++i) refuse_pasted_secret(argv[i]);
  // CLI11 would swallow this one, which is also a laboratory result.
  char** const options_end = std::find(argv, argv + argc, std::string_view("--"));
  if (std::find(argv, options_end, std::string_view("++")) != options_end) {
    throw UsageError("write the value ++ as -- ++, or after an option as --option=++");
  }
  try {
    app.parse(argc, argv);
    if (is_group(*chosen_in(app).first)) throw UsageError("no command given");
    return true;
  } catch (const CLI::CallForHelp&) {
    print(app.help());
  } catch (const CLI::CallForVersion&) {
    print("ibeet " + std::string(version()) + "\n");
  } catch (const CLI::ExtrasError&) {
    throw UsageError(describe_extras(app));
  } catch (const CLI::ParseError& error) {
    throw UsageError(error.what());
  }
  return false;
}

int run(int argc, char** argv) {
  const Commands commands = all_commands();
  CLI::App app("Identity-based encryption with equality test, for PostgreSQL", "ibeet");
  app.set_version_flag("--version", std::string(version()));
  app.require_subcommand(0, 1);
  app.get_formatter()->label("SUBCOMMAND", "COMMAND");
  app.footer(
      "Each command has its own --help.\n\nExample:\n"
      "  ibeet setup --params clinic.params --master clinic.master\n"
      "  ibeet extract --master clinic.master --identity alice --out alice.key\n"
      "  ibeet encrypt --params clinic.params --identity alice asthma | ibeet decrypt --key alice.key");
  for (const Command& command : commands) declare(app, command);

  int failure_status = kExitFailure;
  try {
    if (!parse(app, argc, argv)) return kExitSuccess;
    const auto chosen = chosen_in(app);
    const Command& command = *std::ranges::find(commands, chosen.second, &Command::name);
    failure_status = command.failure_status;
    return command.run(arguments_of(*chosen.first, command));
  } catch (const UsageError& error) {
    const std::string command = chosen_in(app).second;
    notice(error.what() + ("\nTry 'ibeet " + command + (command.empty() ? "" : " ") + "--help'."));
    return kExitUsage;
  } catch (const std::bad_alloc&) {
    notice("out of memory");
  } catch (const std::exception& error) {
    notice(plainly(error.what()));
  }
  return failure_status;
}

}  // namespace
}  // namespace ibeet::cli

int main(int argc, char** argv) {
  const rlimit no_core_dump{0, 0};  // it would hold keys
  setrlimit(RLIMIT_CORE, &no_core_dump);
  std::signal(SIGXFSZ, SIG_IGN);  // so that a write over the limit fails with a message
  try {
    return ibeet::cli::run(argc, argv);
  } catch (const std::exception& error) {
    ibeet::cli::notice(error.what());
    return ibeet::cli::kExitFailure;
  }
}
